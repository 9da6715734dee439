// Advice in messages can be followed: the library names no flags, and every setting or flag that a message names exists
// on the commands that can print it.
#include <ctype.h>
#include <glob.h>

#include "host/core/settings/table.h"
#include "tests/support/program.h"

#define CLOUD_READERS "info map convert compare report replay grasp inspect register"

// The commands that can print a source's advice. The first row counts whose place begins the source's path and, where
// it has a setting, whose setting is the one advised. A command's own file needs no row.
static const struct {
    const char *place, *commands;
    const char *setting;
} printers[] = {
    {"formats/", CLOUD_READERS, "poses"}, // `query` drops the readers' warnings about poses
    {"formats/", CLOUD_READERS " query", NULL},
    {"ipc/", "serve", NULL},
    {"host/core/exchange/", "convert", NULL},
    {"host/core/survey/", "map compare report replay inspect register", NULL},
    {"host/analysis/inspect/", "inspect", NULL},
    {"host/analysis/plan/", "plan", NULL},
    {"host/analysis/pose_graph/", "map", NULL},
    {"host/analysis/route/", "route", NULL},
    {"host/pipeline/alignment/", "register", NULL},
    {"host/pipeline/compare/", "compare report", NULL},
    {"host/pipeline/convert/", "convert", NULL},
    {"host/pipeline/inspection/", "inspect", NULL},
    {"host/pipeline/mapping/", "map", "continue"},
    {"host/pipeline/mapping/", "map", "trust-scans"},
    {"host/pipeline/mapping/", "map compare report", NULL},
    {"host/pipeline/planning/", "plan", NULL},
    {"host/pipeline/replay/", "replay", NULL},
    {"host/fleet/upkeep/", "backup repair", NULL},
    {"host/fleet/", "keygen", "revoke"},
    {"host/fleet/", "serve", NULL},
    {"host/cli/help.c", "info", NULL}, // it advises only --help, which every command has
    {"host/cli/main.c", "compare ask", NULL},
    {"host/cli/messages.c", "compare report register", NULL},
    {"host/cli/options.c", "next serve", NULL},
    {"host/cli/print_findings.c", "compare ask", NULL},
    {"host/cli/upkeep.c", "serve", NULL}, // it says how to start a server on the folder
};

static const char name_letters[] = "abcdefghijklmnopqrstuvwxyz-_";

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *name_at(const char *text) {
    return formatted("%.*s", (int)strspn(text, name_letters), text);
}

static bool is_command_line(const char *file) {
    return starts_with(file, "host/cli/");
}

static const char *printers_of(const char *file, const char *setting) {
    for (size_t i = 0; i < HM_COUNT_OF(printers); i++) {
        if (starts_with(file, printers[i].place) &&
            (!printers[i].setting || strcmp(setting, printers[i].setting) == 0)) {
            return printers[i].commands;
        }
    }

    REQUIRE(is_command_line(file), "%s names %s, so list the commands that print its messages", file, setting);
    return name_at(strrchr(file, '/') + 1);
}

static void require_flag(const char *file, const char *commands, const char *flag) {
    for (const char *at = commands; *at; at += strspn(at, " ")) {
        const char *command = name_at(at);
        REQUIRE(strstr(run_program(WORDS(command, "--help")).out, formatted("\n  --%s ", flag)),
                "%s advises %s, which %s lacks", file, flag, command);
        at += strlen(command);
    }
}

// Returns how many settings the text of a string literal names in backticks.
static int check_settings(const char *file, const char *text) {
    int count = 0;
    for (const char *at = strchr(text, '`'); at; at = strchr(at + 1, '`')) {
        const char *name = name_at(at + 1);
        hm_setting_id id = 0;
        if (at[1 + strlen(name)] == '`' && hm_setting_find(name, HM_FOR_ALL, &id)) {
            require_flag(file, printers_of(file, name), name);
            count++;
        }
    }
    return count;
}

// Returns how many flags the text of a string literal names. One that follows a command's name, as in
// `hallmap plan --json`, must be that command's.
static int check_flags(const char *file, const char *text) {
    static const char program[] = "`hallmap ";
    const char *named_command = NULL;
    int count = 0;
    for (const char *at = text; *at; at++) {
        if (starts_with(at, program) && islower((unsigned char)at[strlen(program)])) {
            named_command = name_at(at + strlen(program));
        } else if (*at == '`') {
            named_command = NULL;
        } else if (starts_with(at, "--") && islower((unsigned char)at[2]) && !starts_with(at, "--version")) {
            const char *flag = name_at(at + 2);
            REQUIRE(is_command_line(file), "%s names --%s; write `%s` instead", file, flag, flag);
            require_flag(file, named_command ? named_command : printers_of(file, flag), flag);
            count++;
        }
    }
    return count;
}

// Returns the end of the string or character literal that begins here.
static const char *end_of_literal(const char *file, const char *opening) {
    const char *at = opening + 1;
    while (*at && *at != *opening) {
        at += *at == '\\' ? 2 : 1;
    }
    REQUIRE(*at, "%s has a literal without an end", file);
    return at;
}

typedef struct tally {
    int settings, flags;
} tally;

static void check_source(const char *file, const char *source, tally *checked) {
    for (const char *at = source; *at; at++) {
        if (starts_with(at, "//")) {
            at += strcspn(at, "\n") - 1;
        } else if (*at == '"' || *at == '\'') {
            const char *end = end_of_literal(file, at);
            const char *text = formatted("%.*s", (int)(end - at), at);
            checked->settings += check_settings(file, text);
            checked->flags += check_flags(file, text);
            at = end;
        }
    }
}

static void check_file(const char *path, tally *checked) {
    // The help of a setting is shown only by the command line, and only by commands that have the setting.
    const char *file = path + strlen(source_file(""));
    if (strcmp(file, "host/core/settings/table.c") == 0) {
        return;
    }

    // The rest of a command's file is its usage and example.
    char *source = file_contents(path, NULL);
    char *usage = strstr(source, "\nconst hm_command hm_");
    if (usage) {
        *usage = '\0';
    }
    check_source(file, source, checked);
}

Test(advice, names_only_settings_of_the_commands_that_print_it) {
    static const char *const layers[] = {"base", "formats", "host", "ipc", "kernels"};
    static const char *const depths[] = {"*", "*/*", "*/*/*", "*/*/*/*", "*/*/*/*/*"};
    tally checked = {0};
    for (size_t layer = 0; layer < HM_COUNT_OF(layers); layer++) {
        size_t files = 0;
        for (size_t depth = 0; depth < HM_COUNT_OF(depths); depth++) {
            glob_t found = {0};
            glob(source_file(formatted("%s/%s.{c,cu,h,cuh}", layers[layer], depths[depth])), GLOB_BRACE, NULL, &found);
            for (size_t i = 0; i < found.gl_pathc; i++) {
                check_file(found.gl_pathv[i], &checked);
            }
            files += found.gl_pathc;
            globfree(&found);
        }
        REQUIRE(files > 0, "%s has no sources", layers[layer]);
    }
    REQUIRE(checked.settings > 30 && checked.flags > 25, "only %d settings and %d flags were checked", checked.settings,
            checked.flags);
}

Test(advice, names_flags_in_errors_warnings_and_answers) {
    const char *cloud = scratch_text("a.xyz", "1 2 3\n");
    const char *const *const words = WORDS("map", cloud, "--refine-poses", "-o", scratch("map.h5"));
    require_failure(1, "give one with --poses\n", words);
    CONTAINS(run_program(WORDS("map", cloud, "-o", scratch("map.h5"))).err,
             "give poses with --poses, or add --points-in sensor if");

    // Other words in backticks are no settings.
    require_failure(1, "make one from scans with `hallmap map`", WORDS("query", cloud, cloud));
}

Test(advice, for_a_models_clouds_names_the_models_flag_and_works) {
    const hm_box room = {{-3, -3, -1}, {3, 3, 2}};
    test_scan scan = scan_scene(scene_of_boxes(&room, 1), preset("lidar"), 180, 32, pose_at(0, 0, 0), 1);
    scan.pose = hm_pose_identity(); // which a file cannot tell from no pose
    const char *model = scan_file("model.pcd", &scan), *map = scan_file("map.pcd", &scan);
    const char *poses = scratch_text("poses.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n"), *plan = scratch("plan.png");

    CONTAINS(run_program(WORDS("compare", model, map, "--poses", poses)).err, "give poses with --model-poses");
    CONTAINS(run_program(WORDS("report", map, "--model", model, "--model-poses", poses, "-o", plan)).err,
             "give poses with --poses");
    const outcome heeded =
        run_program(WORDS("report", map, "--model", model, "--model-poses", poses, "--poses", poses, "-o", plan));
    REQUIRE(heeded.status == 0 && !strstr(heeded.err, "give poses"), "%s", heeded.err);
}

Test(advice, a_configs_least_coverage_binds_only_the_commands_that_take_it) {
    const char *config = scratch_text("config.json", "{\"min_coverage\": 0.9}");
    REQUIRE(run_program(WORDS("info", scratch_text("a.xyz", "1 2 3\n"), "--config", config)).status == 0);
}
