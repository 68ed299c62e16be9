/* How cache_bytes is divided. A handle first sets aside its own two buffers (core/handle.c). Each
 * row then takes its share of what the rows before it left, and the last user gets the rest. A
 * share is a ceiling: memory is allocated only when a read needs it. */
#ifndef VF_SHARES_H
#define VF_SHARES_H

#include "core/bytes.h"

typedef struct vf_share {
    size_t numerator;
    size_t denominator;
    size_t most; /* bytes beyond which nothing more is gained */
} vf_share;

#define VF_SHARE(numerator, denominator, most) ((vf_share){numerator, denominator, most})
#define VF_UNCAPPED SIZE_MAX

static inline size_t vf_share_of(size_t budget, vf_share share)
{
    return vf_min_size(budget / share.denominator * share.numerator, share.most);
}

/* The same, deducted from *budget. */
static inline size_t vf_take_share(size_t *budget, vf_share share)
{
    size_t taken = vf_share_of(*budget, share);
    *budget -= taken;
    return taken;
}

/* ---- Any engine ---- */

/* Pages of the original, and as many of the patch. Short reads cluster, so 64 pages catch most. */
#define VF_SHARE_FILE_PAGES VF_SHARE(1, 8, 260 * VF_KIB)
/* The copies that a gather sorts. By default that holds the 8,192 of a batch. */
#define VF_SHARE_GATHER_LIST VF_SHARE(1, 10, VF_UNCAPPED)
/* What neighbours are read through. Past 64 KiB, the call to the system no longer matters. */
#define VF_SHARE_GATHER_BUFFER VF_SHARE(1, 16, 64 * VF_KIB)

/* ---- VFP; the rest is for decoded blocks ---- */

/* The checked stretch of the original that a read took only a part of. */
#define VF_SHARE_VFP_STRETCH VF_SHARE(1, 4, VF_UNCAPPED)
/* A batch of the result, made at once from scattered copies of another patch. The blocks lend it
 * when that is first seen. It holds the span of a block whose copies have 128 bytes. */
#define VF_SHARE_VFP_BATCH VF_SHARE(1, 2, 2 * VF_MIB)
/* A copy of the index, which saves a read of the patch for each step of a search. */
#define VF_SHARE_VFP_INDEX VF_SHARE(1, 8, 256 * VF_KIB)
/* The original's pieces as tokens. Each takes 40 microseconds to make again, and a piece of the
 * result draws on several. */
#define VF_SHARE_VFP_OLD_PIECES VF_SHARE(2, 3, VF_UNCAPPED)
/* The result's pieces as bytes, for reads that are smaller than a piece and come back to it. */
#define VF_SHARE_VFP_NEW_PIECES VF_SHARE(1, 8, 256 * VF_KIB)
/* Over another patch, these two are shares of at least this, whatever cache_bytes is. A piece that
 * is converted twice asks twice for its bytes, which a stack would multiply at every level. */
#define VF_STACKED_PIECES_BUDGET (6 * VF_MIB)

/* ---- PatchR; the rest is for the diff stream ---- */

/* A copy of the trailer's index, which every seek searches. */
#define VF_SHARE_PATR_INDEX VF_SHARE(1, 4, VF_UNCAPPED)
/* Where each short run of a batch is staged, at four bytes for each run. */
#define VF_SHARE_PATR_RUN_LIST VF_SHARE(1, 128, VF_UNCAPPED)
/* The staged bytes, which should still be in the processor's cache when they are used. */
#define VF_SHARE_PATR_STAGING VF_SHARE(1, 16, 256 * VF_KIB)
/* The longest run that is staged. Four fit at least, and a longer one is worth its own read. */
#define VF_SHARE_PATR_SHORT_RUN VF_SHARE(1, 64, 4 * VF_KIB)
/* Places in ctrl to start walking from. They thin out as they fill, so little is enough. */
#define VF_SHARE_PATR_SEEK_POINTS VF_SHARE(1, 32, VF_UNCAPPED)
/* Ctrl is served first, since every read needs it, but is seldom the largest stream. */
#define VF_SHARE_PATR_CTRL VF_SHARE(1, 4, VF_UNCAPPED)
/* What extra must leave for diff, however little diff seems to need: its need is a guess. */
#define VF_SHARE_PATR_DIFF_LEAST VF_SHARE(1, 4, VF_UNCAPPED)
/* What diff may claim before extra is served. Diff lies under most bytes, so it gets over half. */
#define VF_SHARE_PATR_DIFF_MOST VF_SHARE(3, 5, VF_UNCAPPED)

/* ---- A compressed stream; the rest is for decoded blocks and checkpoints ---- */

/* The buffer that it decodes into, which is also the size of a cached block. */
#define VF_SHARE_STREAM_BUFFER VF_SHARE(1, 8, VF_UNCAPPED)
/* Allowed for the table of blocks, in judging whether the whole stream fits. */
#define VF_SHARE_STREAM_TABLE VF_SHARE(1, 32, VF_UNCAPPED)
/* Kept from pinned blocks and checkpoints, for the few blocks that are asked for again. */
#define VF_SHARE_STREAM_RECENT VF_SHARE(1, 8, 256 * VF_KIB)

/* ---- The ROM formats; the rest is for a ZPF's Yaz0 checkpoints ---- */

/* The parser's window on the patch. */
#define VF_SHARE_PARSER_BUFFER VF_SHARE(1, 8, 64 * VF_KIB)
/* The largest compressed patch to inflate once for both runs of the parser, in 1.5 times this. */
#define VF_SHARE_INFLATED_PATCH VF_SHARE(1, 6, VF_UNCAPPED)
/* The largest patch to load whole. Its literals may be copied, so it costs twice this. */
#define VF_SHARE_LOADED_PATCH VF_SHARE(1, 3, VF_UNCAPPED)
/* The directory that spares a read most of its search among the extents. */
#define VF_SHARE_EXTENT_DIRECTORY VF_SHARE(1, 8, VF_UNCAPPED)

/* ---- A patch in a ZIP; the rest is for the engine ---- */

/* Inflating the patch. An engine reads it mostly in order. */
#define VF_SHARE_ZIPPED_PATCH VF_SHARE(1, 4, VF_UNCAPPED)

/* ---- Patching by name; both are shares of the whole, and the rest is for the original ---- */

/* The engines of all the patches that are stacked on one file, in equal parts. */
#define VF_SHARE_NAMED_ENGINES VF_SHARE(1, 2, VF_UNCAPPED)
/* Those patches themselves, which need memory only if they lie in an archive. */
#define VF_SHARE_NAMED_PATCHES VF_SHARE(1, 8, VF_UNCAPPED)

/* ---- An update; the rest is for its VFP engine ---- */

/* Checked pages of old files. A miss costs a lock and a call to the system, so they get most. */
#define VF_SHARE_UPDATE_PAGES VF_SHARE(5, 8, 65 * VF_MIB)
/* Of an old file's own budget, for inflating it. The rest may hold a checked stretch. */
#define VF_SHARE_STORED_FILE VF_SHARE(1, 4, VF_UNCAPPED)
#define VF_SHARE_OLD_STRETCH VF_SHARE(1, 1, VF_UNCAPPED)

#endif
