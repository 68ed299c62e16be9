/* ZPF once inflated, for readers and writers. docs/formats/zpf.md describes it. */
#ifndef VF_ZPF_LAYOUT_H
#define VF_ZPF_LAYOUT_H

#define ZPF_SIGNATURE "ZPFv1"
#define ZPF_END_OF_UPDATES 0xFFFFU
#define ZPF_NEW_FILE 0xFFFFFFFFU /* as a from-address */
#define ZPF_CONTINUE 0xFFU       /* as a block's first byte */

#endif
