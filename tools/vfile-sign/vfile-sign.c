/* vfile-sign: writes and checks signatures. It shares the format's layout, the PEM reader and the
 * hash with the library, which has no public call for signing. */
#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/output.h"
#include "common/trust.h"
#include "platform/process/destination.h"
#include "signature/signed_file.h"
#include "vfile-sign/private_key.h"

#include <stdlib.h>

const char cli_name[] = "vfile-sign";
const char cli_help[] =
    "usage: vfile-sign PRIVATE.pem FILE...\n"
    "       vfile-sign --check PUBLIC.pem FILE...\n"
    "       vfile-sign --request REQUEST PUBLIC.pem FILE\n"
    "       vfile-sign --attach ANSWER PUBLIC.pem FILE\n"
    "\n"
    "Signs patches, updates and archives with an ECDSA P-256 key. The signature of\n"
    "FILE is FILE.sig. To make a key and its public half:\n"
    "\n"
    "    openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key.pem\n"
    "    openssl pkey -in key.pem -pubout -out public.pem\n"
    "\n"
    "  --check            verify every byte of each FILE, and write nothing\n"
    "  --request REQUEST  write the 80 bytes that a key store must sign, with ECDSA\n"
    "                     and SHA-256; - is standard output\n"
    "  --attach ANSWER    make FILE.sig from the store's signature of those bytes;\n"
    "                     - is standard input\n"
    "  -h, --help         show this help\n"
    "  --version          show the version\n";

/* A read hashes whole chunks, and opening hashes the whole table. Chunks start at 16 KiB, or 10 us,
 * and grow so as to keep the table within 512 KiB, until they reach 1 MiB. */
#define FIRST_SHIFT 14U
#define LAST_SHIFT 20U
#define USUAL_CHUNKS 16384U

/* DER takes up to 72 bytes for a signature. */
#define LONGEST_ANSWER 72
#define DER_SEQUENCE 0x30
#define DER_INTEGER 0x02

typedef enum task {
    SIGN,
    CHECK = 256,
    REQUEST,
    ATTACH
} task;

typedef struct job {
    task task;
    const char *exchange; /* the request or the answer */
    vfile_keys *keys;     /* unless checking, the signer's alone */
    private_key *secret;
    vfile *pem;
    bool has_explained; /* why the private key was not taken */
} job;

typedef struct signature {
    uint8_t *bytes;
    size_t size;
} signature;

/* ---- Keys ---- */

static vfile_status take_private_key(void *context, const vf_pem_block *block, vfile_error *error)
{
    job *j = context;
    if (!strstr(block->label, "PRIVATE KEY"))
        return VFILE_OK;
    if (j->secret)
        return cli_report(error, VFILE_ERR_ARGUMENT, "%s: holds more than one private key",
                          j->pem->name);
    uint8_t point[VF_P256_PAIR];
    j->secret = private_key_open(j->pem, block, point);
    j->has_explained = !j->secret;
    return j->secret ? vf_keys_add_point(j->keys, point, j->pem->name, error) : VFILE_ERR_ARGUMENT;
}

static bool load_keys(job *j, const char *path)
{
    if (j->task != SIGN)
        return trust_add_key(&j->keys, path) &&
               (j->task == CHECK || j->keys->trusted.count == 1 ||
                cli_fail("%s: holds several keys; give only the one that signs", path));
    vfile_error error;
    j->keys = vfile_keys_create(NULL, &error);
    j->pem = j->keys ? input_open(path, NULL, &error) : NULL;
    if (!j->pem || vf_pem_read(j->pem, take_private_key, j, &error) != VFILE_OK)
        return !j->has_explained && cli_fail("%s", error.message);
    return j->secret || cli_fail("%s: holds no private key; expected a line that says -----BEGIN "
                                 "PRIVATE KEY-----",
                                 j->pem->name);
}

/* ---- Making a signature ---- */

static bool hash(const job *j, const void *data, size_t size, uint8_t *digest)
{
    return vf_sha256(j->keys->crypto, data, size, digest) || cli_fail("out of memory");
}

static bool hash_chunks(const job *j, vfile *file, size_t chunk_size, uint8_t *table)
{
    uint8_t *chunk = malloc(chunk_size);
    bool ok = chunk || cli_fail("out of memory");
    for (int64_t count; ok && (count = vfile_read(file, chunk, chunk_size)) != 0;
         table += VF_SHA256_SIZE)
        ok = count > 0 ? hash(j, chunk, (size_t)count, table)
                       : cli_fail("%s", vfile_last_error(file)->message);
    free(chunk);
    return ok;
}

/* Fills in all but r and s. */
static bool prepare(const job *j, vfile *file, signature *made)
{
    unsigned shift = FIRST_SHIFT;
    while (shift < LAST_SHIFT && vf_chunk_count(file->size, shift) > USUAL_CHUNKS)
        shift++;
    uint64_t count = vf_chunk_count(file->size, shift);
    if (count > VF_SIGNATURE_MOST_CHUNKS)
        return cli_fail("%s: is too large to sign: expected at most 16 TiB", file->name);
    size_t table_size = (size_t)count * VF_SHA256_SIZE;
    made->size = VF_SIGNATURE_TABLE_AT + table_size;
    uint8_t *bytes = made->bytes = calloc(1, made->size);
    if (!bytes)
        return cli_fail("out of memory");

    const vf_key *key = j->keys->trusted.items;
    memcpy(bytes, VF_SIGNATURE_MAGIC, VF_SIGNATURE_VERSION_AT);
    bytes[VF_SIGNATURE_VERSION_AT] = VF_SIGNATURE_VERSION;
    bytes[VF_SIGNATURE_SHIFT_AT] = (uint8_t)shift;
    vf_put_le(bytes + VF_SIGNATURE_SIZE_AT, file->size, sizeof file->size);
    memcpy(bytes + VF_SIGNATURE_KEY_AT, key->id, sizeof key->id);
    return hash_chunks(j, file, (size_t)1 << shift, bytes + VF_SIGNATURE_TABLE_AT) &&
           hash(j, bytes + VF_SIGNATURE_TABLE_AT, table_size, bytes + VF_SIGNATURE_TABLE_DIGEST_AT);
}

/* `pair` is zeroed. */
static bool decode_der(const uint8_t *der, size_t size, uint8_t pair[VF_P256_PAIR])
{
    if (size < 2 || der[0] != DER_SEQUENCE || der[1] != size - 2)
        return false;
    size_t at = 2;
    for (size_t end = VF_P256_NUMBER; end <= VF_P256_PAIR; end += VF_P256_NUMBER) {
        if (size - at < 3 || der[at] != DER_INTEGER || der[at + 1] > size - at - 2)
            return false;
        size_t length = vf_min_size(der[at + 1], VF_P256_NUMBER); /* less a zero for the sign */
        at += 2U + der[at + 1];
        memcpy(pair + end - length, der + at - length, length);
    }
    return at == size;
}

/* OpenSSL and most cloud services answer in DER; PKCS #11 and CNG give r and s bare. */
static bool take_answer(const char *path, uint8_t pair[VF_P256_PAIR])
{
    vfile_error error;
    vfile *file = input_open(path, NULL, &error);
    if (!file)
        return cli_fail("%s", error.message);
    uint8_t answer[LONGEST_ANSWER + 1];
    int64_t size = vfile_read(file, answer, sizeof answer);
    vfile_close(file);
    if (size > 0 && decode_der(answer, (size_t)size, pair))
        return true;
    if (size != VF_P256_PAIR)
        return cli_fail("%s: is no ECDSA P-256 signature: expected DER, or r and s in 64 bytes; "
                        "decode base64 or hexadecimal first",
                        input_name(path));
    memcpy(pair, answer, VF_P256_PAIR);
    return true;
}

static bool complete(const job *j, const signature *made)
{
    uint8_t digest[VF_SHA256_SIZE];
    uint8_t *pair = made->bytes + VF_SIGNATURE_HEADER;
    if (j->task == ATTACH)
        return take_answer(j->exchange, pair);
    return hash(j, made->bytes, VF_SIGNATURE_HEADER, digest) &&
           (private_key_sign(j->secret, digest, pair) || cli_fail("the key failed to sign"));
}

/* Nothing is written that a game would refuse. */
static bool is_accepted(const job *j, vfile *file, const signature *made)
{
    vfile_error error;
    vfile *beside = vfile_open_memory(made->bytes, made->size, NULL, &error);
    vfile *opened = beside ? vfile_open_signed(file, beside, j->keys, NULL, &error) : NULL;
    bool ok = opened != NULL;
    vfile_close(opened);
    vfile_close(beside);
    if (ok || error.status != VFILE_ERR_SIGNATURE)
        return ok || cli_fail("%s", error.message);
    if (j->task == ATTACH)
        return cli_fail("%s: is not this key's signature of the request for %s as it is now",
                        input_name(j->exchange), file->name);
    return cli_fail("%s: the key is damaged, or %s changed meanwhile", j->pem->name, file->name);
}

static bool save(const char *path, const void *data, size_t size)
{
    return output_open(path) && output_close(output_write(NULL, data, size) == VFILE_OK);
}

static bool save_beside(const char *path, const signature *made)
{
    size_t size = strlen(path) + sizeof VF_SIGNATURE_SUFFIX;
    char *name = malloc(size);
    if (!name)
        return cli_fail("out of memory");
    (void)snprintf(name, size, "%s" VF_SIGNATURE_SUFFIX, path);
    bool ok = save(name, made->bytes, made->size);
    free(name);
    return ok;
}

static bool sign(const job *j, const char *path)
{
    vfile_error error;
    vfile *file = vfile_open(path, NULL, &error);
    if (!file)
        return cli_fail("%s", error.message);
    signature made = {0};
    bool ok = prepare(j, file, &made);
    if (j->task == REQUEST)
        ok = ok && save(j->exchange, made.bytes, VF_SIGNATURE_HEADER);
    else
        ok = ok && complete(j, &made) && is_accepted(j, file, &made) && save_beside(path, &made);
    free(made.bytes);
    vfile_close(file);
    return ok;
}

static bool check(const job *j, const char *path)
{
    vfile_error error;
    vfile *file = trust_open(path, j->keys, NULL, &error);
    bool ok = file && vfile_verify(file, &error) == VFILE_OK;
    vfile_close(file);
    if (ok)
        cli_print_line(stdout, "%s: OK", path);
    return ok || cli_fail("%s", error.message);
}

/* ---- Arguments ---- */

/* A forgotten argument makes a key or an update the place of the request. */
static bool may_write_request(const char *path)
{
    vfile *old = input_is_standard(path) ? NULL : vfile_open(path, NULL, NULL);
    char magic[VF_SIGNATURE_VERSION_AT];
    bool is_allowed =
        vfile_size(old) == 0 || (vfile_size(old) == VF_SIGNATURE_HEADER &&
                                 vfile_read(old, magic, sizeof magic) == sizeof magic &&
                                 memcmp(magic, VF_SIGNATURE_MAGIC, sizeof magic) == 0);
    vfile_close(old);
    return is_allowed || cli_fail("%s: is no request, and the request would replace it", path);
}

static bool parse_arguments(job *j, int argc, char **argv)
{
    static const struct option options[] = {
        {"check", no_argument, NULL, CHECK},
        {"request", required_argument, NULL, REQUEST},
        {"attach", required_argument, NULL, ATTACH},
        CLI_STANDARD_OPTIONS,
    };
    for (int option; (option = cli_next_option(argc, argv, "", options)) != -1;) {
        if (j->task != SIGN)
            return cli_fail("give only one of --check, --request and --attach");
        j->task = (task)option;
        j->exchange = option == CHECK ? NULL : optarg;
    }
    if (argc - optind < 2 || (j->exchange && argc - optind > 2))
        return cli_fail_usage();
    if (j->task != REQUEST)
        return true;
    for (int i = optind; i < argc; i++)
        if (vf_is_same_storage(j->exchange, argv[i]))
            return cli_fail("%s: the request would replace it", argv[i]);
    if (vf_is_same_storage(j->exchange, j->exchange) &&
        !vf_destination_shares_stream(j->exchange, stdout) && !may_write_request(j->exchange))
        return false;
    return !vf_destination_is_terminal(j->exchange) ||
           cli_fail("the request is not text; send it to a file or a pipe");
}

bool cli_main(int argc, char **argv)
{
    job j = {0};
    output_catch_signals();
    bool has_keys = parse_arguments(&j, argc, argv) && load_keys(&j, argv[optind]);
    bool ok = has_keys;
    for (int i = optind + 1; has_keys && i < argc; i++)
        ok &= j.task == CHECK ? check(&j, argv[i]) : sign(&j, argv[i]);
    private_key_close(j.secret);
    vfile_close(j.pem);
    vfile_keys_close(j.keys);
    return ok;
}
