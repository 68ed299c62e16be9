/* ZPF100, IPS, UPS, BPS and PPF. */
#include "support/samples.h"

static sample start_sample(uint64_t *seed, size_t size, const char *signature)
{
    sample s = {0};
    blob_add_random(&s.original, size, seed);
    s.expected = blob_copy(s.original);
    blob_add_text(&s.patch, signature);
    return s;
}

static size_t write_count(size_t size)
{
    return 5 + size / 150;
}

/* Random bytes for both the patch and the model. */
static void add_literal(sample *s, size_t start, size_t length, uint64_t *seed)
{
    blob_add_random(&s->patch, length, seed);
    memcpy(blob_at(&s->expected, start, length), s->patch.data + s->patch.size - length, length);
}

static void add_fill(sample *s, size_t start, size_t length, uint64_t *seed)
{
    blob_add_random(&s->patch, 1, seed);
    memset(blob_at(&s->expected, start, length), s->patch.data[s->patch.size - 1], length);
}

sample zpf100_sample(uint64_t seed, size_t size)
{
    sample s = start_sample(&seed, size, "ZPF100");
    blob_add_le(&s.patch, size, 4);
    for (size_t i = 0; i < write_count(size); i++) {
        size_t command = 1 + random_below(&seed, 3);
        size_t start = random_below(&seed, size);
        size_t length = command == 1 ? 1 : random_size(&seed, smaller(size - start, 2000));
        blob_add_le(&s.patch, command, 1);
        blob_add_le(&s.patch, start, 4);
        blob_add_le(&s.patch, length, command == 1 ? 0 : 2);
        (command == 2 ? add_literal : add_fill)(&s, start, length, &seed);
    }
    blob_add_le(&s.patch, 0, 1);
    return s;
}

static sample any_ips_sample(uint64_t seed, size_t size, size_t width)
{
    size_t ending = (size_t)(seed % 3);
    sample s = start_sample(&seed, size, width == 3 ? "PATCH" : "IPS32");
    for (size_t i = 0; i < write_count(size); i++) {
        bool is_run = random_below(&seed, 3) == 0;
        size_t start = random_below(&seed, size + size / 8);
        size_t length = 1 + random_size(&seed, smaller(size / 4, 2000));
        blob_add_be(&s.patch, start, width);
        blob_add_be(&s.patch, length, is_run ? 4 : 2);
        (is_run ? add_fill : add_literal)(&s, start, length, &seed);
    }
    blob_add_text(&s.patch, width == 3 ? "EOF" : "EEOF");
    if (ending == 1) {
        s.expected.size -= size / 3;
        blob_add_be(&s.patch, s.expected.size, width);
    } else if (ending == 2) {
        blob_add_text(&s.patch, "{\"patcher\": \"EBPatcher\"}\n");
    }
    return s;
}

sample ips_sample(uint64_t seed, size_t size)
{
    return any_ips_sample(seed, size, 3);
}

sample ips32_sample(uint64_t seed, size_t size)
{
    return any_ips_sample(seed, size, 4);
}

void beat_add_number(blob *patch, uint64_t value)
{
    for (; value >= 128; value = value / 128 - 1)
        blob_add_le(patch, value % 128, 1);
    blob_add_le(patch, value + 128, 1);
}

void beat_add_footer(blob *patch, uint32_t original_crc, uint32_t result_crc)
{
    blob_add_le(patch, original_crc, 4);
    blob_add_le(patch, result_crc, 4);
    blob_add_le(patch, blob_crc(*patch), 4);
}

static uint8_t difference_at(const sample *s, size_t at)
{
    return (at < s->original.size ? s->original.data[at] : 0) ^
           (at < s->expected.size ? s->expected.data[at] : 0);
}

/* The seed picks the direction, and whether the file grows, shrinks or keeps its size. */
sample ups_sample(uint64_t seed, size_t size)
{
    sample s = seed / 2 % 3 == 2 ? zpf100_sample(seed, size) : ips_sample(seed / 2, size);
    s.patch.size = 0;
    blob_add_text(&s.patch, "UPS1");
    beat_add_number(&s.patch, s.original.size);
    beat_add_number(&s.patch, s.expected.size);
    for (size_t at = 0, done = 0; at < s.original.size || at < s.expected.size; at++) {
        if (!difference_at(&s, at))
            continue;
        beat_add_number(&s.patch, at - done);
        for (; difference_at(&s, at); at++)
            blob_add_le(&s.patch, difference_at(&s, at), 1);
        blob_add_le(&s.patch, 0, 1);
        done = at + 1;
    }
    beat_add_footer(&s.patch, blob_crc(s.original), blob_crc(s.expected));
    return seed % 2 ? (sample){s.expected, s.patch, s.original, 0} : s;
}

void bps_start(blob *patch, uint64_t original_size, uint64_t result_size)
{
    blob_add_text(patch, "BPS1");
    beat_add_number(patch, original_size);
    beat_add_number(patch, result_size);
    beat_add_number(patch, 4);
    blob_add_text(patch, "<a/>");
}

void bps_add_command(blob *patch, unsigned command, uint64_t length, int64_t step)
{
    beat_add_number(patch, (length - 1) * 4 + command);
    if (command >= 2)
        beat_add_number(patch, step < 0 ? (uint64_t)-step * 2 + 1 : (uint64_t)step * 2);
}

/* An odd seed gives mostly short copies from close by, which chain deeply. */
sample bps_sample(uint64_t seed, size_t size)
{
    bool chains = seed % 2;
    sample s = start_sample(&seed, size, "");
    size_t cursors[4] = {0};
    bps_start(&s.patch, size, size);
    for (size_t at = 0, length; at < size; at += length) {
        unsigned command = (unsigned)smaller(random_below(&seed, chains ? 12 : 4), at ? 3 : 2);
        length = 1 + random_size(&seed, smaller(size - at - 1, chains ? 200 : size / 8));
        size_t from = command == 3 ? at - 1 - random_size(&seed, smaller(at - 1, chains ? 100 : at))
                      : command == 2 ? random_below(&seed, size - length + 1)
                                     : at;
        bps_add_command(&s.patch, command, length, (int64_t)from - (int64_t)cursors[command]);
        cursors[command] = from + length;
        if (command == 1)
            add_literal(&s, at, length, &seed);
        for (size_t i = 0; command != 1 && i < length; i++)
            s.expected.data[at + i] = (command == 3 ? s.expected : s.original).data[from + i];
    }
    beat_add_footer(&s.patch, blob_crc(s.original), blob_crc(s.expected));
    return s;
}

/* The seed picks the version and the optional parts. */
sample ppf_sample(uint64_t seed, size_t size)
{
    size_t version = (size_t)(1 + seed % 3);
    bool has_undo = version == 3 && seed & 4;
    bool has_block = version == 2 || (version == 3 && seed & 8);
    bool is_gi = version == 3 && seed & 16;
    bool has_diz = version > 1 && seed & 1;
    sample s = start_sample(&seed, size, version == 1 ? "PPF10" : version == 2 ? "PPF20" : "PPF30");
    blob_add_le(&s.patch, version - 1, 1);
    blob_add_prose(&s.patch, 50, &seed);
    if (version > 1)
        blob_add_le(&s.patch,
                    version == 2 ? size : (size_t)(is_gi | has_block << 8 | has_undo << 16), 4);
    for (size_t i = 0, at = is_gi ? 0x80A0 : 0x9320; has_block && i < 1024; i++)
        blob_add_le(&s.patch, at + i < size ? s.original.data[at + i] : 0, 1);

    for (size_t i = 0; i < write_count(size); i++) {
        size_t start = random_below(&seed, size);
        size_t length = 1 + random_size(&seed, smaller(size / 4, 254));
        blob_add_le(&s.patch, start, version == 3 ? 8 : 4);
        blob_add_le(&s.patch, length, 1);
        add_literal(&s, start, length, &seed);
        blob_add_random(&s.patch, has_undo ? length : 0, &seed);
    }
    if (has_diz) {
        blob_add_text(&s.patch, "@BEGIN_FILE_ID.DIZhello@END_FILE_ID.DIZ");
        blob_add_le(&s.patch, 5, version == 2 ? 4 : 2);
    }
    return s;
}
