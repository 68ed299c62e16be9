/* BPS on disk. docs/formats/bps.md describes it. */
#ifndef VF_BPS_H
#define VF_BPS_H

#define BPS_SIGNATURE "BPS1"

enum bps_command {
    BPS_SOURCE_READ,
    BPS_TARGET_READ,
    BPS_SOURCE_COPY,
    BPS_TARGET_COPY
};

#endif
