"""Input and output: device files, catalogs and Zarr stores."""
