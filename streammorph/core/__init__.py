"""What every feature builds on: pictures, parameters, stages, the thread pool and errors."""
