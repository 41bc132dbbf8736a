namespace ActorKv.Testing.Disk;

/// <summary>Copies whole directories between a simulated disk and the real one, for fixtures and for real Redis.</summary>
internal static class DiskTransfer
{
    /// <summary>The copy is durable.</summary>
    public static void Import(this SimulatedDisk disk, string realDirectory, string directory)
    {
        disk.CreateDurableDirectory(directory);
        foreach (string real in Directory.EnumerateFileSystemEntries(realDirectory).Order(StringComparer.Ordinal))
        {
            string path = Path.Combine(directory, Path.GetFileName(real));
            if (Directory.Exists(real))
                disk.Import(real, path);
            else
                disk.WriteAllBytes(path, File.ReadAllBytes(real));
        }
    }

    /// <summary>Copies what reads would see, synced or not.</summary>
    public static void Export(this SimulatedDisk disk, string directory, string realDirectory)
    {
        Directory.CreateDirectory(realDirectory);
        foreach (string name in disk.List(directory))
        {
            (string path, string real) = (Path.Combine(directory, name), Path.Combine(realDirectory, name));
            if (disk.DirectoryExists(path))
                disk.Export(path, real);
            else
                File.WriteAllBytes(real, disk.ReadAllBytes(path));
        }
    }
}
