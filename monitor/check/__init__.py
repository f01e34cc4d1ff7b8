"""`spillback check`: how files were read, and whether they will work together.

`inputs` reads whatever is given, `files` describes it, `detectors` finds faulty ones, `trial` tries the
reports against other weeks, and `checkup` puts it all into words.
"""
