/* Puts three files in flash. The assembler looks for them along its include path. */
    .section .rodata
    .global original_start, original_end, original_slot_end
    .global patch_start, patch_end, patch_slot_end, result_start, result_end
original_start:
    .incbin "original.bin"
original_end:
    .fill 3000, 1, 0xFF
original_slot_end:
patch_start:
    .incbin "patch.bin"
patch_end:
    .fill 3000, 1, 0xFF
patch_slot_end:
result_start:
    .incbin "result.bin"
result_end:
