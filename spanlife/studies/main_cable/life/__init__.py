"""The cables of one bridge as a function of their uncertain properties: strength, breaks and likelihood."""
