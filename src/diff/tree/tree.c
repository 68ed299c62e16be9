#include "diff/tree/tree.h"

#include "core/bounds.h"
#include "core/bytes.h"
#include "diff/tree/exclusion.h"

#if VFILE_WITH_FS

#define AS_STORED (VFILE_FS_LINKS | VFILE_FS_UNPATCHED)

typedef struct listed {
    size_t name; /* offset in the tree's names, which move as they grow */
    vfile_fs_kind kind;
} listed;

typedef struct collector {
    vf_tree *tree;
    const char *const *exclude;
    vf_array entries; /* of listed */
    vfile_error failure;
} collector;

static const char *listed_name(const collector *c, size_t number)
{
    return (const char *)c->tree->names.items + ((const listed *)c->entries.items)[number].name;
}

static vfile_status add_name(collector *c, const char *name, size_t length, vfile_fs_kind kind)
{
    vf_tree *tree = c->tree;
    listed entry = {tree->names.count, kind};
    if (vf_is_excluded(c->exclude, name, length, kind == VFILE_FS_FOLDER))
        return VFILE_OK;
    if (tree->names.count > VF_MAX_NAMES)
        return VF_FAIL(&c->failure, VFILE_ERR_LIMIT, NULL, "more than %u bytes of names",
                       (unsigned)VF_MAX_NAMES);
    return vf_array_append(&tree->names, tree->allocator, name, length, 1) &&
                   vf_array_append(&tree->names, tree->allocator, "", 1, 1) &&
                   vf_array_append(&c->entries, tree->allocator, &entry, 1, sizeof entry)
               ? VFILE_OK
               : VF_NO_MEMORY(&c->failure);
}

/* An archive may only imply a folder, so each parent that the previous name lacks is added. */
static vfile_status collect(void *context, const char *name, vfile_fs_kind kind)
{
    collector *c = context;
    if (!vf_path_is_plain(name))
        return vf_is_excluded(c->exclude, name, strlen(name), kind == VFILE_FS_FOLDER)
                   ? VFILE_OK
                   : VF_FAIL(
                         &c->failure, VFILE_ERR_LIMIT, name,
                         "an update cannot hold a name that is absolute, or has an empty, . or .. "
                         "component");
    size_t shared = 0;
    if (c->entries.count) {
        const char *previous = listed_name(c, c->entries.count - 1);
        while (name[shared] && name[shared] == previous[shared])
            shared++;
    }
    for (const char *slash = name + shared; (slash = strchr(slash, '/')) != NULL; slash++)
        VF_TRY(add_name(c, name, (size_t)(slash - name), VFILE_FS_FOLDER));
    return add_name(c, name, strlen(name), kind);
}

static bool is_listed_before(const void *context, uint32_t a, uint32_t b)
{
    return vf_path_compare(listed_name(context, a), listed_name(context, b)) < 0;
}

static vfile_status add_node(vf_tree *tree, const char *name, vfile_fs_kind kind,
                             vfile_error *error)
{
    const vf_node *previous = tree->count ? &tree->nodes[tree->count - 1] : NULL;
    if (previous && strcmp(previous->name, name) == 0)
        return previous->kind == VF_MANIFEST_FOLDER && kind == VFILE_FS_FOLDER
                   ? VFILE_OK
                   : VF_FAIL(error, VFILE_ERR_LIMIT, name,
                             "an update cannot hold a file and a folder of one name");
    vf_node *node = &tree->nodes[tree->count++];
    *node = (vf_node){.name = name, .kind = VF_MANIFEST_FOLDER};
    if (kind == VFILE_FS_FOLDER)
        return VFILE_OK;
    vfile_fs_info info;
    VF_TRY(vfile_fs_stat(tree->fs, name, AS_STORED, &info, error));
    if (info.kind == VFILE_FS_LINK) {
        node->kind = VF_MANIFEST_LINK;
        node->target = info.target;
        return info.size && info.size <= VF_MANIFEST_LONGEST_TARGET
                   ? VFILE_OK
                   : VF_FAIL(error, VFILE_ERR_LIMIT, name,
                             "the link's target is empty or too long");
    }
    node->kind = info.mode & 0100 ? VF_MANIFEST_EXECUTABLE : VF_MANIFEST_FILE;
    node->size = info.size;
    if (!vf_fits(tree->total_size, info.size, INT64_MAX))
        return VF_FAIL(error, VFILE_ERR_LIMIT, name, "the files are too large");
    tree->total_size += info.size;
    return VFILE_OK;
}

static vfile_status sort_nodes(const collector *c, vfile_error *error)
{
    vf_tree *tree = c->tree;
    const listed *entries = c->entries.items;
    tree->nodes = vf_allocate_array(tree->allocator, c->entries.count, sizeof *tree->nodes);
    uint32_t *order = vf_sorted_order(tree->allocator, c->entries.count, is_listed_before, c);
    vfile_status status = tree->nodes && order ? VFILE_OK : VF_NO_MEMORY(error);
    for (size_t i = 0; status == VFILE_OK && i < c->entries.count; i++)
        status = add_node(tree, listed_name(c, order[i]), entries[order[i]].kind, error);
    vf_release(tree->allocator, order);
    return status;
}

vfile_status vf_tree_list(vf_tree *tree, const vfile_fs *fs, const char *const *exclude,
                          const vfile_allocator *allocator, vfile_error *error)
{
    *tree = (vf_tree){.fs = fs, .allocator = allocator};
    collector c = {.tree = tree, .exclude = exclude};
    vfile_status status = vfile_fs_list(fs, "", VFILE_FS_RECURSIVE | VFILE_FS_FOLDERS | AS_STORED,
                                        collect, &c, error);
    if (c.failure.status != VFILE_OK)
        status = vf_forward(error, &c.failure);
    if (status == VFILE_OK)
        status = sort_nodes(&c, error);
    vf_array_free(&c.entries, allocator);
    return status;
}

void vf_tree_free(vf_tree *tree)
{
    vf_array_free(&tree->names, tree->allocator);
    vf_release(tree->allocator, tree->nodes);
}

bool vf_node_is_file(const vf_node *node)
{
    return node && (node->kind == VF_MANIFEST_FILE || node->kind == VF_MANIFEST_EXECUTABLE);
}

vfile_status vf_tree_fail_changed(const vf_node *node, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_IO, node->name, "changed while the update was being made");
}

vfile_status vf_tree_open(const vf_tree *tree, const vf_node *node, vfile **file,
                          vfile_error *error)
{
    vfile_error failure;
    *file = vfile_fs_open_unpatched(tree->fs, node->name, &failure);
    if (!*file)
        return vf_forward(error, &failure);
    return vfile_size(*file) == node->size ? VFILE_OK : vf_tree_fail_changed(node, error);
}

vfile_status vf_tree_read(vfile *file, void *out, size_t size, uint64_t offset, vfile_error *error)
{
    return vfile_read_at(file, out, size, offset) < 0 ? vf_forward(error, vfile_last_error(file))
                                                      : VFILE_OK;
}

#endif
