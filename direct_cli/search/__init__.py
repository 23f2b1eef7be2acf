"""The methods. They propose points and are told values, and know no file, process or clock."""
