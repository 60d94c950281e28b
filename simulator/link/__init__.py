"""From a precoder and the true channel to what each user receives."""
