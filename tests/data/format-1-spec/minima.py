def allocate(instance, alpha, p):
    return instance.min_hz
