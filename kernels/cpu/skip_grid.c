// Copies the slots into a box, works out the bricks near surfaces, and measures the empty cubes.
#include "kernels/cpu/skip_grid.h"

#include "kernels/change.h"

// The first keeps a voxel's offset small enough for the trace's rounding.
enum { LONGEST = 4096, MOST_CELLS = 1 << 24, MOST_BRICKS = 1 << 22, CELLS_FOR_A_RAY = 8, LONGEST_LEAP = 15 };

#define OPEN UINT32_MAX

typedef struct builder {
    hm_skip_grid *field;
    hm_tree tree;
    ptrdiff_t steps[3];
    uint32_t *slots;
    HM_ARRAY(uint32_t) sites; // the cell of each brick
    uint8_t *leaps;           // for each octant and cell
} builder;

static size_t measure(const hm_tree *tree, hm_skip_grid *field) {
    int64_t low[3] = {INT32_MAX, INT32_MAX, INT32_MAX}, high[3] = {INT32_MIN, INT32_MIN, INT32_MIN};
    for (uint32_t node = 0; node < tree->node_count; node++) {
        const int64_t key[3] = {tree->keys[node].x, tree->keys[node].y, tree->keys[node].z};
        for (int axis = 0; axis < 3; axis++) {
            low[axis] = key[axis] < low[axis] ? key[axis] : low[axis];
            high[axis] = key[axis] > high[axis] ? key[axis] : high[axis];
        }
    }
    size_t cells = 1;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t size = 8 * (high[axis] - low[axis] + 1) + 2 * (int64_t)HM_FIELD_MARGIN;
        if (size < 0 || size > LONGEST) {
            return SIZE_MAX;
        }
        field->size[axis] = (int)size;
        cells *= (size_t)size;
    }
    field->first = (hm_key){(int32_t)low[0], (int32_t)low[1], (int32_t)low[2]};
    return cells;
}

static ptrdiff_t neighbour_step(const builder *job, int i) {
    return (i % 3 - 1) + (i / 3 % 3 - 1) * job->steps[1] + (i / 9 - 1) * job->steps[2];
}

// Leaves 1 in the cells that a struck brick can affect.
static void copy_slots(const builder *job) {
    const hm_skip_grid *field = job->field;
    for (uint32_t node = 0; node < job->tree.node_count; node++) {
        const hm_key key = job->tree.keys[node];
        const ptrdiff_t corner = 8 * ((key.x - field->first.x) + (key.y - field->first.y) * job->steps[1] +
                                      (key.z - field->first.z) * job->steps[2]) +
                                 HM_FIELD_MARGIN * neighbour_step(job, 26);
        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const ptrdiff_t cell =
                corner + (place & 7) + (place >> 3 & 7) * job->steps[1] + (place >> 6) * job->steps[2];
            job->slots[cell] = hm_node_slot(&job->tree, node, place);
            for (int i = field->skin > 0 ? 0 : 13;
                 job->slots[cell] & HM_SLOT_ANY_STRUCK && i < (field->skin > 0 ? 27 : 14); i++) {
                field->cells.items[cell + neighbour_step(job, i)] = 1;
            }
        }
    }
}

static bool number_bricks(builder *job) {
    hm_skip_grid *field = job->field;
    const int *size = field->size;
    const bool stops_unseen = field->skin != HM_ONLY_SURFACES;
    bool fits = hm_array_resize(&job->sites, HM_UNSEEN_BRICK + 1);
    uint32_t cell = 0;
    for (int row = 0; row < size[1] * size[2] && fits; row++) {
        const bool is_inner = row > size[1] && row < size[1] * (size[2] - 1) && (row + 1) % size[1] > 1;
        for (int x = 0; x < size[0] && fits; x++, cell++) {
            uint32_t *value = &field->cells.items[cell];
            if (!is_inner || x == 0 || x == size[0] - 1) {
                *value = HM_BORDER_BRICK << 4;
            } else if (job->slots[cell] & HM_SLOT_ALL_FREE || (!*value && !stops_unseen)) {
                *value = OPEN;
            } else if (!*value && job->slots[cell] == 0) {
                *value = HM_UNSEEN_BRICK << 4;
            } else {
                *value = (uint32_t)job->sites.count << 4;
                fits = hm_array_push(&job->sites, cell);
            }
        }
    }
    return fits && job->sites.count <= MOST_BRICKS && hm_array_resize(&field->bricks, job->sites.count);
}

static uint32_t block_of(const uint64_t layers[8], int word) {
    const int shift = 4 * (word & 1) + 16 * (word & 2), z = word >> 1 & 6;
    return (uint32_t)((layers[z] >> shift & 0x0F0F0F0F) | (layers[z + 1] >> shift & 0x0F0F0F0F) << 4);
}

static void fill_bricks(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const builder *job = user;
    const hm_skip_grid *field = job->field;
    for (size_t index = begin > HM_UNSEEN_BRICK ? begin : HM_UNSEEN_BRICK + 1; index < end; index++) {
        const uint32_t *slot = &job->slots[job->sites.items[index]];
        uint64_t near[8], stops[8], occupied[8], any = 0;
        uint32_t around[27];
        for (int i = 0; i < 27 && field->skin != HM_ONLY_SURFACES; i++) {
            around[i] = slot[neighbour_step(job, i)];
        }
        memset(near, 0xFF, sizeof near);
        if (field->skin != HM_ONLY_SURFACES) {
            hm_brick_near(&job->tree, around, HM_BITPLANE_OCCUPIED, field->skin, near);
        }
        for (int z = 0; z < 8; z++) {
            occupied[z] = hm_slot_word(&job->tree, *slot, HM_BITPLANE_OCCUPIED, z);
            stops[z] = occupied[z] | ~(near[z] | hm_slot_word(&job->tree, *slot, HM_BITPLANE_FREE, z));
            any |= stops[z];
        }
        for (int word = 0; word < 16; word++) {
            field->bricks.items[index].stops[word] = block_of(stops, word);
            field->bricks.items[index].occupied[word] = block_of(occupied, word);
        }
        field->cells.items[job->sites.items[index]] |= any ? 0 : OPEN;
    }
}

// A cube is one longer than the shortest that begins in the seven cells ahead. An open cell has all of those.
static void measure_octant(void *user, size_t octant, size_t end, int worker) {
    (void)end, (void)worker;
    const builder *job = user;
    const uint32_t *cells = job->field->cells.items;
    const int *size = job->field->size;
    const ptrdiff_t x = octant & 1 ? -1 : 1, y = octant & 2 ? -job->steps[1] : job->steps[1],
                    z = octant & 4 ? -job->steps[2] : job->steps[2];
    uint8_t *leaps = job->leaps + octant * job->field->cells.count;
    for (int k = 1; k < size[2] - 1; k++) {
        for (int j = 1; j < size[1] - 1; j++) {
            ptrdiff_t cell = (x < 0 ? 1 : size[0] - 2) + (y < 0 ? j : size[1] - 1 - j) * job->steps[1] +
                             (z < 0 ? k : size[2] - 1 - k) * job->steps[2];
            for (int i = 1, ahead = 0; i < size[0] - 1; i++, cell -= x) {
                const int beside = hm_min(hm_min(leaps[cell + y], leaps[cell + z]), leaps[cell + y + z]);
                const int leap = cells[cell] == OPEN ? hm_min(1 + hm_min(ahead, beside), LONGEST_LEAP) : 0;
                leaps[cell] = (uint8_t)leap;
                ahead = hm_min(leap, beside);
            }
        }
    }
}

static void pack_leaps(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const builder *job = user;
    uint32_t *restrict cells = job->field->cells.items;
    const size_t count = job->field->cells.count;
    for (size_t cell = begin; cell < end; cell++) {
        uint32_t packed = 0;
        for (size_t octant = 0; octant < 8; octant++) {
            packed |= (uint32_t)job->leaps[octant * count + cell] << 4 * octant;
        }
        cells[cell] = packed ? packed : cells[cell];
    }
}

static bool build(builder *job, hm_pool *pool) {
    hm_skip_grid *field = job->field;
    memset(field->cells.items, 0, field->cells.count * sizeof *field->cells.items);
    copy_slots(job);
    if (!number_bricks(job)) {
        return false;
    }
    for (int index = HM_BORDER_BRICK; index <= HM_UNSEEN_BRICK; index++) {
        field->bricks.items[index] = (hm_skip_brick){0};
        memset(field->bricks.items[index].stops, 0xFF, sizeof field->bricks.items[index].stops);
    }
    hm_parallel_for(pool, field->bricks.count, 256, fill_bricks, job);
    hm_parallel_for(pool, 8, 1, measure_octant, job);
    hm_parallel_for(pool, field->cells.count, 1 << 14, pack_leaps, job);
    return true;
}

bool hm_skip_grid_update(hm_skip_grid *field, hm_pool *pool, const hm_grid *grid, int skin, size_t rays) {
    if (field->cells.count > 0 && field->identity == grid->identity && field->revision == grid->revision &&
        field->skin == skin) {
        return true;
    }
    builder job = {.field = field, .tree = hm_grid_tree(grid)};
    const size_t count = measure(&job.tree, field);
    field->cells.count = 0;
    if (count > MOST_CELLS || count / CELLS_FOR_A_RAY > rays || skin > HM_MAX_TOLERANCE) {
        return false;
    }
    field->identity = grid->identity, field->revision = grid->revision, field->skin = skin;
    job.steps[0] = 1, job.steps[1] = field->size[0], job.steps[2] = job.steps[1] * field->size[1];
    job.slots = calloc(count, sizeof *job.slots);
    job.leaps = calloc(count, 8);
    const bool is_built = job.slots && job.leaps && hm_array_resize(&field->cells, count) && build(&job, pool);
    field->cells.count = is_built ? count : 0;
    hm_array_free(&job.sites);
    free(job.leaps);
    free(job.slots);
    return is_built;
}

void hm_skip_grid_free(hm_skip_grid *field) {
    hm_array_free(&field->cells);
    hm_array_free(&field->bricks);
}
