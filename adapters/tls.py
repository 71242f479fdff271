import ssl

from domain.errors import SetupError
from domain.settings import TlsFiles


def client_context(files: TlsFiles, setting: str) -> ssl.SSLContext:
    """A context that always verifies the server. `setting` names `files` in error messages."""
    try:
        context = ssl.create_default_context(cafile=files.ca_file)
    except OSError as error:
        raise SetupError(f"Cannot load {setting}.caFile: {_problem(error)}") from None
    if files.cert_file:
        try:
            # With no password given, OpenSSL would wait for one to be typed.
            context.load_cert_chain(files.cert_file, files.key_file, password=b"")
        except OSError as error:
            raise SetupError(
                f"Cannot load {setting}.certFile and keyFile: {_problem(error)}"
            ) from None
    return context


def _problem(error: OSError) -> str:
    if not isinstance(error, ssl.SSLError):
        return f"{error.strerror}. Check the path."
    if error.reason == "KEY_VALUES_MISMATCH":
        return "the key is not the certificate's."
    return "they must be PEM, and a key must have no password."
