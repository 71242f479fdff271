import ssl

from domain.errors import SetupError
from domain.settings import TlsFiles


def client_context(
    files: TlsFiles, setting: str, key_password: str | None = None
) -> ssl.SSLContext:
    """A context that always verifies the server. `setting` names `files` in error messages.

    `key_password` is None where the settings have no place for one, and empty where it is unset.
    """
    try:
        context = ssl.create_default_context(cafile=files.ca_file)
    except OSError as error:
        raise SetupError(f"Cannot load {setting}.caFile: {_problem(error)}") from None
    if files.cert_file:
        try:
            # With no password given, OpenSSL would wait for one to be typed.
            context.load_cert_chain(files.cert_file, files.key_file, password=key_password or b"")
        except OSError as error:
            raise SetupError(
                f"Cannot load {setting}.certFile and keyFile: {_problem(error, key_password)}"
            ) from None
    return context


def _problem(error: OSError, key_password: str | None = None) -> str:
    if not isinstance(error, ssl.SSLError):
        return f"{error.strerror}. Check the path."
    if error.reason == "KEY_VALUES_MISMATCH":
        return "the key is not the certificate's."
    if key_password is not None:
        return "they must be PEM, and a key with a password needs the right keyPassword."
    return "they must be PEM, and a key must have no password."
