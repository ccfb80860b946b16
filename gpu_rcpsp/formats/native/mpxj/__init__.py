"""All that talks to MPXJ, the Java library that reads and writes planning tools' files."""
