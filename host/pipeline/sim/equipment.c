// Shapes with what makes real halls hard: thin bars, open shelves, overhangs, and things barely higher than the floor.
// The numbers are their dimensions in metres.
#include "host/pipeline/sim/equipment.h"

// A box around (x, y), from one height to another.
static void add_block(hm_mesh *mesh, double x, double y, double length, double width, double bottom, double top) {
    hm_mesh_add_box(mesh, (hm_box){{x - length / 2, y - width / 2, bottom}, {x + length / 2, y + width / 2, top}});
}

// Four square posts on the floor, inside the corners of a rectangle around the origin.
static void add_corner_posts(hm_mesh *mesh, double length, double width, double thickness, double top) {
    for (int corner = 0; corner < 4; corner++) {
        const double x = (corner & 1 ? 0.5 : -0.5) * (length - thickness);
        const double y = (corner & 2 ? 0.5 : -0.5) * (width - thickness);
        add_block(mesh, x, y, thickness, thickness, 0, top);
    }
}

// An upright cylinder around the origin.
static void add_cylinder(hm_mesh *mesh, double radius, double bottom, double top) {
    hm_mesh_add_cylinder(mesh, (const double[3]){0, 0, bottom}, (const double[3]){0, 0, top}, radius);
}

static void roller_track(hm_mesh *mesh) {
    add_corner_posts(mesh, 3.2, 0.7, 0.06, 0.7);
    add_block(mesh, 0, -0.33, 3.6, 0.05, 0.7, 0.82);
    add_block(mesh, 0, 0.33, 3.6, 0.05, 0.7, 0.82);

    for (int roller = 0; roller < 12; roller++) {
        const double x = 0.3 * roller - 1.65;
        hm_mesh_add_cylinder(mesh, (const double[3]){x, -0.31, 0.78}, (const double[3]){x, 0.31, 0.78}, 0.04);
    }
}

// A housing on four feet, with a head on top and a control panel in front.
static void milling_machine(hm_mesh *mesh) {
    add_block(mesh, 0, 0, 2.1, 1.4, 0.08, 1.9);
    add_block(mesh, -0.4, 0.1, 0.7, 0.7, 1.9, 2.5);
    add_block(mesh, 0.8, -0.85, 0.45, 0.3, 1.1, 1.6);
    add_corner_posts(mesh, 1.9, 1.2, 0.15, 0.08);
}

// Four boards, with a box on each.
static void shelving(hm_mesh *mesh) {
    add_corner_posts(mesh, 2.3, 0.7, 0.06, 2.4);
    for (int level = 0; level < 4; level++) {
        add_block(mesh, 0, 0, 2.3, 0.7, 0.2 + 0.65 * level, 0.24 + 0.65 * level);
        add_block(mesh, 0.7 * (level % 3 - 1), 0, 0.6, 0.4, 0.24 + 0.65 * level, 0.56 + 0.65 * level);
    }
}

static void robot_arm(hm_mesh *mesh) {
    const double shoulder[3] = {0.1, 0, 0.8}, elbow[3] = {-0.2, 0, 1.8}, wrist[3] = {0.8, 0.1, 2.1},
                 tool[3] = {0.9, 0.1, 1.7};

    add_block(mesh, 0, 0, 0.8, 0.8, 0, 0.15);
    add_cylinder(mesh, 0.28, 0.15, 0.85);
    hm_mesh_add_cylinder(mesh, shoulder, elbow, 0.15);
    hm_mesh_add_cylinder(mesh, elbow, wrist, 0.1);
    hm_mesh_add_cylinder(mesh, wrist, tool, 0.06);
}

static void guard_rail(hm_mesh *mesh) {
    add_block(mesh, -1, 0, 0.06, 0.06, 0, 1.5);
    add_block(mesh, 1, 0, 0.06, 0.06, 0, 1.5);
    for (int rail = 1; rail <= 4; rail++) {
        add_block(mesh, 0, 0, 2, 0.025, 0.35 * rail, 0.35 * rail + 0.025);
    }
}

static void workbench(hm_mesh *mesh) {
    add_corner_posts(mesh, 1.5, 0.75, 0.045, 0.85);
    add_block(mesh, 0, 0, 1.5, 0.75, 0.85, 0.9);
    add_block(mesh, 0.45, 0, 0.45, 0.6, 0.45, 0.85);
}

static void loaded_pallet(hm_mesh *mesh) {
    for (int runner = -1; runner <= 1; runner++) {
        add_block(mesh, 0, 0.35 * runner, 1.2, 0.1, 0, 0.12);
    }
    add_block(mesh, 0, 0, 1.2, 0.8, 0.12, 0.75);
    add_block(mesh, -0.3, 0, 0.6, 0.8, 0.75, 1.05);
}

static void switch_cabinet(hm_mesh *mesh) {
    add_block(mesh, 0, 0, 0.9, 0.45, 0, 1.85);
}

static void drum(hm_mesh *mesh) {
    add_cylinder(mesh, 0.29, 0, 0.88);
}

static void terminal(hm_mesh *mesh) {
    add_cylinder(mesh, 0.2, 0, 0.04);
    add_cylinder(mesh, 0.035, 0.04, 1.2);
    add_block(mesh, 0, 0, 0.42, 0.12, 1.2, 1.52);
}

static void bin(hm_mesh *mesh) {
    add_block(mesh, 0, 0, 0.6, 0.4, 0, 0.32);
}

// A Euro pallet: three runners and five deck boards.
static void bare_pallet(hm_mesh *mesh) {
    for (int runner = -1; runner <= 1; runner++) {
        add_block(mesh, 0, 0.35 * runner, 1.2, 0.1, 0, 0.022);
        add_block(mesh, 0.5275 * runner, 0, 0.145, 0.8, 0.1, 0.122);
        for (int spacer = -1; spacer <= 1; spacer++) {
            add_block(mesh, 0.5275 * spacer, 0.35 * runner, 0.145, 0.1, 0.022, 0.1);
        }
    }

    for (int board = -2; board <= 2; board++) {
        add_block(mesh, 0, 0.17 * board, 1.2, 0.12, 0.122, 0.144);
    }
}

// A stepladder, with rungs on one side.
static void ladder(hm_mesh *mesh) {
    static const double height = 1.8, half_spread = 0.5, half_width = 0.22, rung_pitch = 0.28;
    for (int leg = 0; leg < 4; leg++) {
        const double x = leg & 1 ? half_spread : -half_spread, y = leg & 2 ? half_width : -half_width;
        hm_mesh_add_cylinder(mesh, (const double[3]){x, y, 0}, (const double[3]){0, y, height}, 0.025);
    }

    for (int rung = 1; rung * rung_pitch < height; rung++) {
        const double z = rung * rung_pitch;
        add_block(mesh, half_spread * (1 - z / height), 0, 0.08, 2 * half_width, z - 0.03, z);
    }
}

// An open container.
static void tote(hm_mesh *mesh) {
    add_block(mesh, 0, 0, 0.6, 0.4, 0, 0.02);
    for (int side = -1; side <= 1; side += 2) {
        add_block(mesh, 0.29 * side, 0, 0.02, 0.4, 0.02, 0.28);
        add_block(mesh, 0, 0.19 * side, 0.56, 0.02, 0.02, 0.28);
    }
}

static void carton(hm_mesh *mesh) {
    add_block(mesh, 0, 0, 0.4, 0.3, 0, 0.3);
}

static void bollard(hm_mesh *mesh) {
    add_cylinder(mesh, 0.06, 0, 1);
}

static void fire_extinguisher(hm_mesh *mesh) {
    add_cylinder(mesh, 0.08, 0, 0.48);
    add_block(mesh, 0.02, 0, 0.12, 0.04, 0.48, 0.58);
}

const hm_equipment hm_equipment_kinds[HM_EQUIPMENT_KINDS] = {
    {"roller_track", 8, 0, roller_track},
    {"milling_machine", 10, HM_EQUIPMENT_MACHINE, milling_machine},
    {"shelving", 20, 0, shelving},
    {"robot_arm", 32, HM_EQUIPMENT_MACHINE, robot_arm},
    {"guard_rail", 14, 0, guard_rail},
    {"workbench", 16, HM_EQUIPMENT_MOVABLE, workbench},
    {"pallet", 30, HM_EQUIPMENT_MOVABLE, loaded_pallet},
    {"cabinet", 42, HM_EQUIPMENT_MOVABLE | HM_EQUIPMENT_MACHINE, switch_cabinet},
    {"drum", 24, HM_EQUIPMENT_MOVABLE, drum},
    {"terminal", 24, HM_EQUIPMENT_MOVABLE, terminal},
    {"bin", 30, HM_EQUIPMENT_MOVABLE, bin},
    {"bare_pallet", 8, HM_EQUIPMENT_SMALL, bare_pallet},
    {"ladder", 8, HM_EQUIPMENT_SMALL, ladder},
    {"tote", 8, HM_EQUIPMENT_SMALL, tote},
    {"carton", 8, HM_EQUIPMENT_SMALL, carton},
    {"bollard", 8, HM_EQUIPMENT_SMALL, bollard},
    {"fire_extinguisher", 8, HM_EQUIPMENT_SMALL, fire_extinguisher},
};
