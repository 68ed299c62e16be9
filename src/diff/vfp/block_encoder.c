/* Moving code changes thousands of 32-bit addresses by a few hundred distinct amounts. As bytes,
 * those differences vary with every carry; as words, most are one of a small table. */
#include "diff/vfp/block_encoder.h"

#include "digest/xxh64.h"

#define FEWEST_EDITS_FOR_WORDS 8 /* fewer could not repay a table */
#define LONGEST_HEAD ((VFP_SECTIONS + 1 + VFP_MOST_SOURCES) * VF_LONGEST_VARINT)
#define PIECES (VFP_WORDS + VFP_WORD_SIZE) /* each plane of the words is one */

typedef struct tally {
    uint32_t word;
    uint16_t count; /* 0 for a free slot; it stops at its greatest value */
    uint8_t code;
} tally;

/* A block's edits, a word wide. */
typedef struct word_edits {
    size_t count;
    uint32_t *words;
    tally *tallies; /* a hash table */
    unsigned tally_bits;
    uint8_t *gaps;
    size_t gaps_size;
    uint8_t *codes;
    uint8_t *planes;
    size_t plane_size;
} word_edits;

void vf_block_encoder_free(vf_block_encoder *encoder)
{
    vf_compressor_free(&encoder->compressor);
    vf_array_free(&encoder->scratch, &encoder->compressor.job->allocator);
}

static bool make_room(vf_block_encoder *encoder, const vf_plain_block *block, word_edits *edits)
{
    size_t most = block->sizes[VFP_CODES];
    *edits = (word_edits){.tally_bits = 4};
    while ((size_t)1 << edits->tally_bits < most + most / 2)
        edits->tally_bits++;
    size_t table_size = sizeof(tally) << edits->tally_bits;
    encoder->scratch.count = 0;
    edits->tallies = vf_array_extend(&encoder->scratch, &encoder->compressor.job->allocator,
                                     table_size + 9 * most + block->sizes[VFP_GAPS], 1);
    if (!edits->tallies)
        return false;
    memset(edits->tallies, 0, table_size);
    edits->words = (uint32_t *)(edits->tallies + ((size_t)1 << edits->tally_bits));
    edits->planes = (uint8_t *)(edits->words + most);
    edits->codes = edits->planes + VFP_WORD_SIZE * most;
    edits->gaps = edits->codes + most;
    return true;
}

/* Each word starts at an edit, and takes in the edits of the three bytes after it. */
static void gather_words(const vf_plain_block *block, word_edits *edits)
{
    const uint8_t *gaps = block->sections[VFP_GAPS];
    const uint8_t *gaps_end = gaps + block->sizes[VFP_GAPS];
    const uint8_t *made = block->made.data;
    uint8_t *gaps_out = edits->gaps;
    size_t word_end = 0;
    for (size_t i = 0, at = 0; i < block->sizes[VFP_CODES]; i++, at++) {
        at += (size_t)vf_take_varint(&gaps, gaps_end);
        if (at >= word_end) {
            gaps_out = vf_put_varint(gaps_out, at - word_end);
            word_end = at + VFP_WORD_SIZE;
            edits->words[edits->count++] = 0;
        }
        uint32_t step = (uint32_t)made[at] - (uint8_t)(made[at] - block->sections[VFP_CODES][i]);
        edits->words[edits->count - 1] += step << 8 * (at + VFP_WORD_SIZE - word_end);
    }
    edits->gaps_size = (size_t)(gaps_out - edits->gaps);
}

static tally *tally_of(const word_edits *edits, uint32_t word)
{
    size_t mask = ((size_t)1 << edits->tally_bits) - 1;
    size_t slot = (size_t)(word * 0x9E3779B97F4A7C15U >> (64 - edits->tally_bits));
    while (edits->tallies[slot].count && edits->tallies[slot].word != word)
        slot = (slot + 1) & mask;
    return &edits->tallies[slot];
}

/* The most frequent words that occur more than once, the most frequent first. */
static size_t choose_common(const word_edits *edits, tally *common[VFP_NEW_WORD])
{
    size_t count = 0;
    for (tally *t = edits->tallies; t < edits->tallies + ((size_t)1 << edits->tally_bits); t++) {
        if (t->count < 2 || (count == VFP_NEW_WORD && t->count <= common[count - 1]->count))
            continue;
        size_t at = count < VFP_NEW_WORD ? count++ : count - 1;
        for (; at && common[at - 1]->count < t->count; at--)
            common[at] = common[at - 1];
        common[at] = t;
    }
    return count;
}

static void code_words(word_edits *edits)
{
    tally *common[VFP_NEW_WORD];
    for (size_t i = 0; i < edits->count; i++) {
        tally *t = tally_of(edits, edits->words[i]);
        *t = (tally){edits->words[i], (uint16_t)(t->count + (t->count < UINT16_MAX)), VFP_NEW_WORD};
    }
    size_t common_count = choose_common(edits, common);
    for (size_t code = 0; code < common_count; code++)
        common[code]->code = (uint8_t)code;

    size_t stored = 0;
    for (size_t i = 0; i < edits->count; i++) {
        edits->codes[i] = tally_of(edits, edits->words[i])->code;
        if (edits->codes[i] == VFP_NEW_WORD)
            edits->words[stored++] = edits->words[i];
    }
    while (common_count)
        edits->words[stored++] = common[--common_count]->word;
    edits->plane_size = stored;
    for (size_t plane = 0; plane < VFP_WORD_SIZE; plane++)
        for (size_t i = 0; i < stored; i++)
            edits->planes[plane * stored + i] = (uint8_t)(edits->words[i] >> 8 * plane);
}

static size_t total_size(const vf_bytes *pieces, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += pieces[i].size;
    return size;
}

/* What the edits come to at the codec's quickest level. */
static bool estimate(vf_block_encoder *encoder, const vf_bytes pieces[PIECES], vf_array *room,
                     size_t *size)
{
    vf_compressor *compressor = &encoder->compressor;
    int level = compressor->level;
    compressor->level = 1;
    bool has_memory = vf_compress(compressor, pieces + VFP_GAPS, PIECES - VFP_GAPS, room);
    compressor->level = level;
    *size = room->count;
    room->count = 0;
    return has_memory;
}

/* `room` is empty, and is left so. */
static bool choose_width(vf_block_encoder *encoder, const vf_plain_block *block,
                         vf_bytes pieces[PIECES], vf_array *room)
{
    word_edits edits;
    vf_bytes wide[PIECES];
    if (block->sizes[VFP_CODES] < FEWEST_EDITS_FOR_WORDS)
        return true;
    if (!make_room(encoder, block, &edits))
        return false;
    gather_words(block, &edits);
    code_words(&edits);
    memcpy(wide, pieces, sizeof wide);
    wide[VFP_GAPS] = (vf_bytes){edits.gaps, edits.gaps_size};
    wide[VFP_CODES] = (vf_bytes){edits.codes, edits.count};
    for (size_t plane = 0; plane < VFP_WORD_SIZE; plane++)
        wide[VFP_WORDS + plane] =
            (vf_bytes){edits.planes + plane * edits.plane_size, edits.plane_size};

    size_t narrow_size;
    size_t wide_size;
    if (!estimate(encoder, pieces, room, &narrow_size) ||
        !estimate(encoder, wide, room, &wide_size))
        return false;
    /* A reader's buffers are sized by the largest block. */
    size_t plain_size = total_size(pieces, PIECES);
    size_t most = vf_min_size(plain_size + plain_size / 8,
                              VFP_LARGEST_BLOCK - LONGEST_HEAD - VFP_CHECKSUM_SIZE);
    if (wide_size < narrow_size && total_size(wide, PIECES) <= most)
        memcpy(pieces, wide, sizeof wide);
    return true;
}

bool vf_encode_block(vf_block_encoder *encoder, const vf_plain_block *block, vf_array *out,
                     size_t *decoded_size)
{
    const vfile_allocator *allocator = &encoder->compressor.job->allocator;
    vf_bytes pieces[PIECES];
    for (size_t i = 0; i < PIECES; i++)
        pieces[i] = i < VFP_WORDS ? (vf_bytes){block->sections[i], block->sizes[i]}
                                  : (vf_bytes){block->sections[0], 0};
    if (!choose_width(encoder, block, pieces, out))
        return false;
    *decoded_size = total_size(pieces, PIECES);

    uint8_t head[LONGEST_HEAD];
    uint8_t *next = head;
    for (size_t i = 0; i < VFP_SECTIONS; i++)
        next = vf_put_varint(next, pieces[i].size * (i == VFP_WORDS ? VFP_WORD_SIZE : 1));
    next = vf_put_varint(next, block->source_count);
    for (size_t i = 0; i < block->source_count; i++)
        next = vf_put_varint(next, block->sources[i]);
    if (!vf_array_append(out, allocator, head, (size_t)(next - head), 1) ||
        !vf_compress(&encoder->compressor, pieces, PIECES, out))
        return false;
    uint8_t checksum[VFP_CHECKSUM_SIZE];
    vf_put_le(checksum, vf_xxh64(block->start, out->items, out->count), sizeof checksum);
    return vf_array_append(out, allocator, checksum, sizeof checksum, 1);
}
