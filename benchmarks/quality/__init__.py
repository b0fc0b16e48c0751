"""How clean and how fast our pipelines are, against FFmpeg's denoisers."""
