"""`smered serve` and `smered teach`, on FastAPI and uvicorn. They need the extra `serve`."""
