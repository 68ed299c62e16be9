#include "diff/match/costs.h"

#include <stdbool.h>

#define TEXT_SAMPLE 1024

/* Judges by a sample, in which text has hardly a control character but white space. */
static bool is_text(const uint8_t *bytes, size_t size)
{
    size_t controls = 0;
    size_t stride = size / TEXT_SAMPLE + 1;
    for (size_t at = 0; at < size; at += stride)
        controls += bytes[at] < ' ' && (bytes[at] < '\t' || bytes[at] > '\r');
    return controls <= size / stride / 256;
}

const vf_costs *vf_costs_within(const vf_costs *usual, const uint8_t *bytes, size_t size)
{
    return usual->in_text && is_text(bytes, size) ? usual->in_text : usual;
}
