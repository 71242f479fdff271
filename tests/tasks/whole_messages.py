"""kombu's filesystem transport loses a message that is read while it is being written."""

from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from kombu.transport.filesystem import Channel

_put = Channel._put


def put_whole(channel, queue, payload, **options):
    folder = Path(channel.data_folder_out)
    with TemporaryDirectory(dir=folder.parent) as staging:
        _put(SimpleNamespace(data_folder_out=staging), queue, payload, **options)
        for message in Path(staging).iterdir():
            message.rename(folder / message.name)


Channel._put = put_whole
