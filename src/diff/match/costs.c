#include "diff/match/costs.h"

/* One byte in ten of noise is a control character, and far more of code and tables. */
#define TEXT_SAMPLE 1024
#define BYTES_FOR_A_CONTROL 256

bool vf_is_text(const uint8_t *bytes, size_t size)
{
    size_t controls = 0;
    size_t stride = size / TEXT_SAMPLE + 1;
    for (size_t at = 0; at < size; at += stride)
        controls += bytes[at] < ' ' && (bytes[at] < '\t' || bytes[at] > '\r');
    return controls <= size / stride / BYTES_FOR_A_CONTROL;
}
