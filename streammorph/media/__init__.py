"""Sources and sinks: the only part that knows PyAV."""
