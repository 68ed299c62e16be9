/* ZPF100 on disk. docs/formats/zpf100.md describes it. */
#ifndef VF_ZPF100_H
#define VF_ZPF100_H

#define ZPF100_SIGNATURE "ZPF100"

enum zpf100_command {
    ZPF100_END,
    ZPF100_BYTE,
    ZPF100_ARRAY,
    ZPF100_FILL
};

#endif
