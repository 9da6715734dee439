// Closes the gaps between a drawn cube's rays and builds its pyramids.
#include "kernels/cpu/state.h"

// Tasks are numbered by the rows of all faces together. A task's rows lie on one face, and shrink to a single row in
// LEVELS_PER_TASK levels.
enum { LEVELS_PER_TASK = 6, ROWS_PER_TASK = 1 << LEVELS_PER_TASK };
_Static_assert(HM_CUBE_STEP % ROWS_PER_TASK == 0, "a face is whole tasks");

// The first pass of bridging.
static void bridge_rows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_cpu *cpu = user;
    const hm_cube *cube = &cpu->view.cube;
    const size_t size = (size_t)cube->size;

    // The window pyramid is not needed yet, so it holds the half-bridged faces.
    for (size_t row = begin; row < end; row++) {
        cpu->loops->bridge_row(cube->least + row * size, cube->size, (int)(row % size), cpu->view.rule.bridged_angle,
                               false, cube->window + row * size);
    }
}

// The second and third pass of bridging. It also reduces the task's rows as far as they reach, while they are in the
// cache.
static void bridge_columns(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_cpu *cpu = user;
    const hm_cube *cube = &cpu->view.cube;
    const size_t size = (size_t)cube->size, face = begin / size;

    for (size_t row = begin; row < end; row++) {
        uint16_t *bridged = cube->least + row * size;
        cpu->loops->bridge_columns(cube->window + row * size, cube->size, (int)(row % size),
                                   cpu->view.rule.bridged_angle, bridged);
        cpu->loops->bridge_row(bridged, cube->size, (int)(row % size), cpu->view.rule.bridged_angle, true, bridged);
    }

    const int first = (int)(begin % size);
    for (int level = 1; level <= LEVELS_PER_TASK; level++) {
        for (int row = first >> level; row < (first + ROWS_PER_TASK) >> level; row++) {
            cpu->loops->reduce_row(cube, level, (int)face, row);
        }
    }
}

// Fills the window pyramid as far as a task's rows reach. It reads the rows of neighbouring tasks too.
static void fill_windows(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const hm_cpu *cpu = user;
    const hm_cube *cube = &cpu->view.cube;
    const int face = (int)begin / cube->size, first = (int)begin % cube->size;

    for (int level = 0; level <= LEVELS_PER_TASK; level++) {
        for (int row = first >> level; row < (first + (int)(end - begin)) >> level; row++) {
            cpu->loops->window_row(cube, level, face, row);
        }
    }
}

void hm_cpu_build_pyramids(hm_cpu *cpu) {
    const hm_cube *cube = &cpu->view.cube;
    const size_t rows = HM_FACES * (size_t)cube->size;
    hm_parallel_for(cpu->pool, rows, ROWS_PER_TASK, bridge_rows, cpu);
    hm_parallel_for(cpu->pool, rows, ROWS_PER_TASK, bridge_columns, cpu);
    hm_parallel_for(cpu->pool, rows, ROWS_PER_TASK, fill_windows, cpu);

    // The remaining levels have a few texels each, so one thread does them.
    for (int level = LEVELS_PER_TASK + 1; level < HM_CUBE_LEVELS; level++) {
        for (int face = 0; face < HM_FACES; face++) {
            for (int row = 0; row < hm_level_size(cube->size, level); row++) {
                cpu->loops->reduce_row(cube, level, face, row);
            }
            for (int row = 0; row < hm_level_size(cube->size, level); row++) {
                cpu->loops->window_row(cube, level, face, row);
            }
        }
    }
}
