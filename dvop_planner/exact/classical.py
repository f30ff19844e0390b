def applies_to(problem):
    return False
