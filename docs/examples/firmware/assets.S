/* Puts three files in flash. The assembler looks for them along its include path. */
    .section .rodata
    .global original_start, original_end, patch_start, patch_end, expected_crc
original_start:
    .incbin "original.bin"
original_end:
patch_start:
    .incbin "patch.bin"
patch_end:
    .balign 4
expected_crc:
    .incbin "crc.bin"
