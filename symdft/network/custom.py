from symdft.model.elements import Gate


class CustomGate(Gate):
    pass
