// Runs MicroPython's WebAssembly build on the host's files.
// Usage: node webassembly.mjs BUILD_FOLDER LAUNCHER SCRIPT [ARGUMENT...]
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";

const HEAP_BYTES = 16 << 20;
const ERRNO = { EACCES: 2, EEXIST: 20, EIO: 29, EISDIR: 31, ENOENT: 44, ENOSPC: 51, ENOTDIR: 54 }; // WASI's
const ACCESS_MODE = 3;
const APPEND = 1024;

// The build has only an in-memory file system. This one passes each operation to the host.
function hostFileSystem(FS) {
    const hostPath = (node, name = "") => path.join(FS.getPath(node), name);
    const translatingErrors = (operations) =>
        Object.fromEntries(Object.entries(operations).map(([name, operation]) => [name, (...args) => {
            try {
                return operation(...args);
            } catch (error) {
                throw error.code ? new FS.ErrnoError(ERRNO[error.code] ?? ERRNO.EIO) : error;
            }
        }]));
    const createNode = (parent, name, mode) =>
        Object.assign(FS.createNode(parent, name, mode), { node_ops, stream_ops });

    const node_ops = translatingErrors({
        getattr: (node) => fs.statSync(hostPath(node)),
        setattr(node, { size }) {
            if (size !== undefined) fs.truncateSync(hostPath(node), size);
        },
        lookup: (parent, name) => createNode(parent, name, fs.statSync(hostPath(parent, name)).mode),
        mknod(parent, name, mode) {
            if (FS.isDir(mode)) fs.mkdirSync(hostPath(parent, name));
            else fs.writeFileSync(hostPath(parent, name), "");
            return createNode(parent, name, mode);
        },
        rename(node, parent, name) {
            fs.renameSync(hostPath(node), hostPath(parent, name));
            node.name = name;
        },
        unlink: (parent, name) => fs.unlinkSync(hostPath(parent, name)),
        rmdir: (parent, name) => fs.rmdirSync(hostPath(parent, name)),
        readdir: (node) => fs.readdirSync(hostPath(node)),
    });
    const stream_ops = translatingErrors({
        open(stream) {
            if (FS.isDir(stream.node.mode)) return;
            const flags = stream.flags & APPEND ? "a+" : stream.flags & ACCESS_MODE ? "r+" : "r";
            stream.hostFile = fs.openSync(hostPath(stream.node), flags);
        },
        close: (stream) => stream.hostFile === undefined || fs.closeSync(stream.hostFile),
        read: (stream, ...span) => fs.readSync(stream.hostFile, ...span),
        write: (stream, buffer, offset, length, position) =>
            fs.writeSync(stream.hostFile, buffer, offset, length, position),
        llseek(stream, offset, whence) {
            if (whence === 0) return offset;
            return offset + (whence === 1 ? stream.position : fs.fstatSync(stream.hostFile).size);
        },
    });
    return { mount: () => createNode(null, "/", fs.statSync("/").mode) };
}

// Written at once, since the event loop does not turn while a script runs.
function lineWriter(descriptor) {
    let bytes = [];
    const flush = () => {
        for (let rest = Buffer.from(bytes); rest.length; ) {
            try {
                rest = rest.subarray(fs.writeSync(descriptor, rest));
            } catch (error) {
                if (error.code !== "EAGAIN") throw error;
            }
        }
        bytes = [];
    };
    process.on("exit", flush);
    return ([byte]) => {
        bytes.push(byte);
        if (byte === 10) flush();
    };
}

const [build, ...argv] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(path.join(build, "micropython.mjs")));
const python = await loadMicroPython({
    url: path.join(build, "micropython-ulab.wasm"),
    heapsize: HEAP_BYTES,
    pystack: 16 * 1024,
    linebuffer: false,
    stdout: lineWriter(1),
    stderr: lineWriter(2),
});
python.FS.root = null;
python.FS.mount(hostFileSystem(python.FS), {}, "/");
python.FS.chdir(process.cwd());

try {
    python.globals.set("settings", JSON.stringify([argv, process.env.MICROPYPATH.split(":")]));
    python.runPython("import json, sys; sys.argv[:], sys.path[:] = json.loads(settings)");
    python.runPython(fs.readFileSync(argv[0], "utf8"));
    const advance = python.globals.get("advance");
    while (advance());
} catch (error) {
    fs.writeSync(2, `${error.message}\n`);
    process.exitCode = 1;
}
