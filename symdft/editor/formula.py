def typeset(question, measure):
    return "", {}
