/* What is built in. Each switch is 0 or 1 and may be set with -D; docs/embedded.md lists them.
 * Every source compiles under every choice, so a build needs no conditions of its own. */
#ifndef VF_BUILD_OPTIONS_H
#define VF_BUILD_OPTIONS_H

#define VF_VERSION "1.0.0"

/* The default of the switches that need nothing but zlib and an operating system. */
#ifndef VFILE_WITH_DEFAULTS
#define VFILE_WITH_DEFAULTS 1
#endif

#ifndef VFILE_WITH_FILES
#define VFILE_WITH_FILES VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_MALLOC
#define VFILE_WITH_MALLOC VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_THREADS
#define VFILE_WITH_THREADS VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_CACHE
#define VFILE_WITH_CACHE VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_MESSAGES
#define VFILE_WITH_MESSAGES VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_DESCRIBE
#define VFILE_WITH_DESCRIBE VFILE_WITH_DEFAULTS
#endif
#ifndef VFILE_WITH_FS
#define VFILE_WITH_FS VFILE_WITH_DEFAULTS
#endif

#ifndef VFILE_WITH_ZLIB
#define VFILE_WITH_ZLIB 1
#endif

/* These need another library, or more than standard C from the C library. */
#ifndef VFILE_WITH_OPENSSL
#define VFILE_WITH_OPENSSL 0
#endif
#ifndef VFILE_WITH_ISAL
#define VFILE_WITH_ISAL 0
#endif
#ifndef VFILE_WITH_ZSTD
#define VFILE_WITH_ZSTD 0
#endif
#ifndef VFILE_WITH_LZMA
#define VFILE_WITH_LZMA 0
#endif
#ifndef VFILE_WITH_STDIO
#define VFILE_WITH_STDIO 0
#endif

/* With this 0, only the formats chosen with -DVFILE_FORMAT_PATR=1 and the like are read. */
#ifndef VFILE_ALL_FORMATS
#define VFILE_ALL_FORMATS VFILE_WITH_DEFAULTS
#endif

/* 1 if `option` is defined as 1, and 0 if it is 0 or undefined. Only a 1 pastes into a macro that
 * adds an argument, and so moves the 1 into second place. */
#define VF_IS_SET(option) VF_IS_SET_EXPANDED(option)
#define VF_IS_SET_EXPANDED(value) VF_IS_SET_PASTED(VF_COMMA_IF_##value)
#define VF_IS_SET_PASTED(comma) VF_SECOND(comma 1, 0, 0)
#define VF_COMMA_IF_1 0,
#define VF_SECOND(first, second, ...) second

/* Whether a format is built in, for #if and for C alike. */
#define VF_READS(FORMAT) (VFILE_ALL_FORMATS || VF_IS_SET(VFILE_FORMAT_##FORMAT))

/* What follows from the choices above. */
#define VF_HAS_ZIP (VF_READS(ZIP) || VFILE_WITH_FS)
#define VF_HAS_ROM_FORMATS                                                                         \
    (VF_READS(ZPF) || VF_READS(ZPF100) || VF_READS(IPS) || VF_READS(UPS) || VF_READS(BPS) ||       \
     VF_READS(PPF) || VF_READS(ZIP))

#endif
