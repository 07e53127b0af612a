"""Steps a Markov model in machine code, to the same bits as NumPy.

`program` writes one cycle as LLVM IR, `llvm` compiles it, and `simulator` feeds it.
"""
