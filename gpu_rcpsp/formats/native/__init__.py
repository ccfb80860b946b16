"""Planning tools' own files, which the Java library MPXJ reads and writes for us."""
