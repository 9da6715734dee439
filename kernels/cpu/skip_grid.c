// Builds a skip grid: copies the slots into a box, works out the bricks that block rays, and measures the empty cubes.
#include "kernels/cpu/skip_grid.h"

#include "kernels/change.h"

enum {
    LONGEST_SIDE = 4096,  // in cells; it keeps a voxel's offset small enough for the trace's rounding
    MOST_CELLS = 1 << 24, // with the next, a bound on the memory
    MOST_BRICKS = 1 << 22,
    CELLS_FOR_A_RAY = 8, // building this many cells costs about what one ray saves
    BRICKS_PER_TASK = 256,
    CELLS_PER_TASK = 1 << 14,
    OCTANTS = 8
};

// The 3 x 3 x 3 cells around a cell are numbered x + 3 y + 9 z.
enum { NEIGHBOURS = 27, LAST_NEIGHBOUR = NEIGHBOURS - 1 };

// What cells hold only while the grid is being built.
#define NEAR_SURFACE 1U // until the bricks are numbered: a struck brick can affect it
#define OPEN UINT32_MAX // until the leaps are packed: it blocks nothing

typedef struct grid_builder {
    hm_skip_grid *skip;
    hm_tree tree;
    ptrdiff_t steps[3];             // from a cell to the next on each axis
    uint32_t *slots;                // the tree's, for each cell
    HM_ARRAY(uint32_t) brick_cells; // the cell of each brick
    uint8_t *leaps;                 // for each octant and cell
} grid_builder;

// Sets the grid's first node and size to hold the tree. Returns its number of cells, or SIZE_MAX where the tree is
// empty or too long.
static size_t fit_box(const hm_tree *tree, hm_skip_grid *skip) {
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
        const int64_t size = 8 * (high[axis] - low[axis] + 1) + 2 * (int64_t)HM_SKIP_MARGIN;
        if (size < 0 || size > LONGEST_SIDE) {
            return SIZE_MAX;
        }
        skip->size[axis] = (int)size;
        cells *= (size_t)size;
    }

    skip->first = (hm_key){(int32_t)low[0], (int32_t)low[1], (int32_t)low[2]};
    return cells;
}

// The step from a cell to one of its NEIGHBOURS.
static ptrdiff_t neighbour_step(const grid_builder *builder, int i) {
    return (i % 3 - 1) + (i / 3 % 3 - 1) * builder->steps[1] + (i / 9 - 1) * builder->steps[2];
}

// Marks the cells that a struck brick can affect: its cell, and with a skin all those around it.
static void mark_near_surface(const grid_builder *builder, ptrdiff_t cell) {
    uint32_t *cells = builder->skip->cells.items;
    if (builder->skip->skin <= 0) {
        cells[cell] = NEAR_SURFACE;
        return;
    }

    for (int i = 0; i < NEIGHBOURS; i++) {
        cells[cell + neighbour_step(builder, i)] = NEAR_SURFACE;
    }
}

static void copy_slots(const grid_builder *builder) {
    const hm_skip_grid *skip = builder->skip;
    const ptrdiff_t margin = HM_SKIP_MARGIN * neighbour_step(builder, LAST_NEIGHBOUR);
    for (uint32_t node = 0; node < builder->tree.node_count; node++) {
        const hm_key key = builder->tree.keys[node];
        const ptrdiff_t corner = margin + 8 * ((key.x - skip->first.x) + (key.y - skip->first.y) * builder->steps[1] +
                                               (key.z - skip->first.z) * builder->steps[2]);

        for (uint32_t place = 0; place < HM_NODE_SLOTS; place++) {
            const ptrdiff_t cell =
                corner + (place & 7) + (place >> 3 & 7) * builder->steps[1] + (place >> 6) * builder->steps[2];
            builder->slots[cell] = hm_node_slot(&builder->tree, node, place);
            if (builder->slots[cell] & HM_SLOT_ANY_STRUCK) {
                mark_near_surface(builder, cell);
            }
        }
    }
}

// Makes a cell inside the border OPEN, or gives it a shared brick or a new one. False where memory runs out.
static bool assign_brick(grid_builder *builder, uint32_t cell) {
    uint32_t *value = &builder->skip->cells.items[cell];
    const bool is_near_surface = *value == NEAR_SURFACE;
    const bool unknown_blocks = builder->skip->skin != HM_ONLY_SURFACES;

    if (builder->slots[cell] & HM_SLOT_ALL_FREE || (!is_near_surface && !unknown_blocks)) {
        *value = OPEN;
        return true;
    }
    if (!is_near_surface && builder->slots[cell] == 0) {
        *value = HM_UNSEEN_BRICK << HM_LEAP_BITS;
        return true;
    }

    *value = (uint32_t)builder->brick_cells.count << HM_LEAP_BITS;
    return hm_array_push(&builder->brick_cells, cell);
}

// Gives every cell that may block a ray its brick, and makes room for those. False where they take too much memory.
static bool number_bricks(grid_builder *builder) {
    hm_skip_grid *skip = builder->skip;
    const int *size = skip->size;
    if (!hm_array_resize(&builder->brick_cells, HM_SHARED_BRICKS)) {
        return false;
    }

    uint32_t cell = 0;
    for (int row = 0; row < size[1] * size[2]; row++) {
        const int y = row % size[1], z = row / size[1];
        const bool is_border_row = y == 0 || y == size[1] - 1 || z == 0 || z == size[2] - 1;
        for (int x = 0; x < size[0]; x++, cell++) {
            if (is_border_row || x == 0 || x == size[0] - 1) {
                skip->cells.items[cell] = HM_BORDER_BRICK << HM_LEAP_BITS;
            } else if (!assign_brick(builder, cell)) {
                return false;
            }
        }
    }

    if (builder->brick_cells.count > MOST_BRICKS) {
        return false;
    }
    return hm_array_resize(&skip->bricks, builder->brick_cells.count);
}

// One word of an hm_skip_brick, from the layers of a brick.
static uint32_t block_of(const uint64_t layers[8], int word) {
    const int shift = hm_quarter_shift(word);
    const int z = word >> 1 & 6;
    return (uint32_t)((layers[z] >> shift & HM_FIRST_QUARTER) | (layers[z + 1] >> shift & HM_FIRST_QUARTER) << 4);
}

// The voxels of a cell that rays go through even if they are unknown: those in a surface's skin, or without a skin all.
static void find_skin(const grid_builder *builder, uint32_t cell, uint64_t in_skin[8]) {
    if (builder->skip->skin == HM_ONLY_SURFACES) {
        memset(in_skin, 0xFF, sizeof(uint64_t[8]));
        return;
    }

    uint32_t around[NEIGHBOURS];
    for (int i = 0; i < NEIGHBOURS; i++) {
        around[i] = builder->slots[cell + neighbour_step(builder, i)];
    }
    hm_brick_near(&builder->tree, around, HM_BITPLANE_OCCUPIED, builder->skip->skin, in_skin);
}

static void fill_bricks(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const grid_builder *builder = user;
    const hm_skip_grid *skip = builder->skip;
    for (size_t index = begin > HM_SHARED_BRICKS ? begin : HM_SHARED_BRICKS; index < end; index++) {
        const uint32_t cell = builder->brick_cells.items[index];
        const uint32_t slot = builder->slots[cell];
        uint64_t in_skin[8];
        find_skin(builder, cell, in_skin);

        uint64_t blocking[8], occupied[8], any = 0;
        for (int z = 0; z < 8; z++) {
            occupied[z] = hm_slot_word(&builder->tree, slot, HM_BITPLANE_OCCUPIED, z);
            blocking[z] = occupied[z] | ~(in_skin[z] | hm_slot_word(&builder->tree, slot, HM_BITPLANE_FREE, z));
            any |= blocking[z];
        }

        for (int word = 0; word < HM_SKIP_BLOCKS; word++) {
            skip->bricks.items[index].blocking[word] = block_of(blocking, word);
            skip->bricks.items[index].occupied[word] = block_of(occupied, word);
        }
        if (any == 0) {
            skip->cells.items[cell] = OPEN;
        }
    }
}

// Works out one octant's leaps. An open cell's cube is one longer than the shortest that begins in the seven cells
// ahead of it, so the cells are taken against the octant's direction. The border's leaps stay 0.
static void measure_octant(void *user, size_t octant, size_t end, int worker) {
    (void)end;
    (void)worker;
    const grid_builder *builder = user;
    const uint32_t *cells = builder->skip->cells.items;
    const int *size = builder->skip->size;

    // The steps to the next cell ahead on each axis.
    const ptrdiff_t x = octant & 1 ? -1 : 1;
    const ptrdiff_t y = octant & 2 ? -builder->steps[1] : builder->steps[1];
    const ptrdiff_t z = octant & 4 ? -builder->steps[2] : builder->steps[2];
    uint8_t *leaps = builder->leaps + octant * builder->skip->cells.count;

    for (int k = 1; k < size[2] - 1; k++) {
        for (int j = 1; j < size[1] - 1; j++) {
            ptrdiff_t cell = (x < 0 ? 1 : size[0] - 2) + (y < 0 ? j : size[1] - 1 - j) * builder->steps[1] +
                             (z < 0 ? k : size[2] - 1 - k) * builder->steps[2];

            // `ahead` is the least of the four cells that are one further along x, and `beside` that of the other
            // three.
            for (int i = 1, ahead = 0; i < size[0] - 1; i++, cell -= x) {
                const int beside = hm_min(hm_min(leaps[cell + y], leaps[cell + z]), leaps[cell + y + z]);
                const int leap = cells[cell] == OPEN ? hm_min(1 + hm_min(ahead, beside), HM_LONGEST_LEAP) : 0;
                leaps[cell] = (uint8_t)leap;
                ahead = hm_min(leap, beside);
            }
        }
    }
}

// Puts the leaps of all octants into the open cells. Any other cell has none, and keeps its brick.
static void pack_leaps(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const grid_builder *builder = user;
    uint32_t *restrict cells = builder->skip->cells.items;
    const size_t count = builder->skip->cells.count;
    for (size_t cell = begin; cell < end; cell++) {
        uint32_t packed = 0;
        for (size_t octant = 0; octant < OCTANTS; octant++) {
            packed |= (uint32_t)builder->leaps[octant * count + cell] << HM_LEAP_BITS * octant;
        }
        cells[cell] = packed ? packed : cells[cell];
    }
}

// Fills in a grid whose box has been set. False where memory runs out. The caller frees the builder's arrays.
static bool build(grid_builder *builder, hm_pool *pool, size_t cell_count) {
    hm_skip_grid *skip = builder->skip;
    builder->steps[0] = 1;
    builder->steps[1] = skip->size[0];
    builder->steps[2] = builder->steps[1] * skip->size[1];

    builder->slots = calloc(cell_count, sizeof *builder->slots);
    builder->leaps = calloc(cell_count, OCTANTS);
    if (!builder->slots || !builder->leaps || !hm_array_resize(&skip->cells, cell_count)) {
        return false;
    }

    memset(skip->cells.items, 0, skip->cells.count * sizeof *skip->cells.items);
    copy_slots(builder);
    if (!number_bricks(builder)) {
        return false;
    }

    for (int index = HM_BORDER_BRICK; index < HM_SHARED_BRICKS; index++) {
        skip->bricks.items[index] = (hm_skip_brick){0};
        memset(skip->bricks.items[index].blocking, 0xFF, sizeof skip->bricks.items[index].blocking);
    }
    hm_parallel_for(pool, skip->bricks.count, BRICKS_PER_TASK, fill_bricks, builder);

    hm_parallel_for(pool, OCTANTS, 1, measure_octant, builder);
    hm_parallel_for(pool, skip->cells.count, CELLS_PER_TASK, pack_leaps, builder);
    return true;
}

bool hm_skip_grid_update(hm_skip_grid *skip, hm_pool *pool, const hm_grid *grid, int skin, size_t rays) {
    if (skip->cells.count > 0 && skip->identity == grid->identity && skip->revision == grid->revision &&
        skip->skin == skin) {
        return true;
    }

    grid_builder builder = {.skip = skip, .tree = hm_grid_tree(grid)};
    const size_t count = fit_box(&builder.tree, skip);
    skip->cells.count = 0;
    if (count > MOST_CELLS || count / CELLS_FOR_A_RAY > rays || skin > HM_MAX_TOLERANCE) {
        return false;
    }

    skip->identity = grid->identity;
    skip->revision = grid->revision;
    skip->skin = skin;
    const bool is_built = build(&builder, pool, count);
    if (!is_built) {
        skip->cells.count = 0;
    }

    hm_array_free(&builder.brick_cells);
    free(builder.leaps);
    free(builder.slots);
    return is_built;
}

void hm_skip_grid_free(hm_skip_grid *skip) {
    hm_array_free(&skip->cells);
    hm_array_free(&skip->bricks);
}
