"""The published methods that add local searches to DIRECT.

`dirmin`, `ddf_dirmin` and `dirfob` are the methods of Liuzzi, Lucidi and Piccialli. They share the line search DF in
`line_search`, and the restarts in `restarts`. `direct_qn` is the method of Nelson and Papalambros.
"""
