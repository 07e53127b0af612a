from .client.client import Client as Client
from .client.errors import ServerError as ServerError
from .client.remote_job import RemoteJob as RemoteJob
