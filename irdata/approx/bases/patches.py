class PatchedBasis:
    @staticmethod
    def may_pay(*_):
        return False
