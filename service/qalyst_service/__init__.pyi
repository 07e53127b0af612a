from .client import Client as Client
from .client import RemoteJob as RemoteJob
from .connection import ServerError as ServerError
