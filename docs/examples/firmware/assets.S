/* Puts three files in flash. The assembler looks for them along its include path. */
    .section .rodata
    .global original_start, original_end, patch_start, patch_end, result_start, result_end
original_start:
    .incbin "original.bin"
original_end:
patch_start:
    .incbin "patch.bin"
patch_end:
result_start:
    .incbin "result.bin"
result_end:
