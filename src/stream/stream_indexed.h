/* Seeking in a stream whose parts can each be checked and decoded alone. */
#ifndef VF_STREAM_INDEXED_H
#define VF_STREAM_INDEXED_H

#include "stream/stream_strategy.h"

/* An index record: decoded offset (VF_TABLE_FLAG if the part is all zeros), packed offset, CRC-32
 * of the packed bytes. A last record holds the two lengths. */
#define VF_PART_RECORD_SIZE 12U

extern const vf_stream_strategy vf_indexed_strategy;

#endif
