"""How a linear solve fails. The Newton loop catches these; users never see them."""


class LinearFailure(Exception):
    """No usable solution of the linear system was found. The message says why."""


class TooCostly(LinearFailure):
    """An iteration stopped because another solver would be cheaper. Nothing is wrong with the matrix."""


class SingularMatrix(LinearFailure):
    def __init__(self, message: str = "the Jacobian is singular") -> None:
        super().__init__(message)
