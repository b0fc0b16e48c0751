"""Many files, or long ones, on this machine's cores or a Dask cluster. `docs/batch.md` describes the whole."""
