/* The files that assets.S puts in flash. Two are followed by erased flash, as in a slot. */
#ifndef ASSETS_H
#define ASSETS_H

#include <stdint.h>

extern const uint8_t original_start[], original_end[], original_slot_end[];
extern const uint8_t patch_start[], patch_end[], patch_slot_end[];
extern const uint8_t result_start[], result_end[];

#endif
