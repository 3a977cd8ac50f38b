"""Why a request is turned down, and checks on what people type."""

from orchestrator.errors import UserError


class NotFoundError(UserError):
    """Also stands for what exists but is another team's, so that the two cannot be told apart."""

    def __init__(self) -> None:
        super().__init__("There is nothing here; check the address.")


class ForbiddenError(UserError):
    pass


class NotSignedInError(UserError):
    pass


class TooLargeError(UserError):
    pass


class TooManyError(UserError):
    def __init__(self, message: str, retry_after_s: int = 60) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


def typed(text: str, label: str, most: int, required: bool = False, lines: bool = False) -> str:
    """Trimmed text that is safe to store: no control characters, and no longer than `most`."""
    text = "\n".join(" ".join(line.split()) for line in text.splitlines()).strip() if lines else " ".join(text.split())
    if required and not text:
        raise UserError(f"{label}: is empty; fill it in.")
    if len(text) > most:
        raise UserError(f"{label}: is over {most:,} characters; shorten it.")
    if not text.replace("\n", "").isprintable():
        raise UserError(f"{label}: holds an invisible or control character; type it again.")
    return text
