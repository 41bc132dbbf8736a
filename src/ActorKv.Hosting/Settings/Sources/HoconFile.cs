using ActorKv.Storage;
using Akka.Configuration;

namespace ActorKv.Hosting.Settings.Sources;

/// <summary>The <c>hocon</c> file. Akka's parser ends a comment only at LF, so the text is decoded first.</summary>
internal static class HoconFile
{
    private const char Undecodable = '\uFFFD';

    /// <param name="path">Empty for none.</param>
    /// <exception cref="SettingsException">The file can't be read or parsed.</exception>
    public static Config Read(string path)
    {
        if (path is "")
            return Config.Empty;

        Config config;
        try
        {
            config = ConfigurationFactory.ParseString(
                TextDecoder.Text(File.ReadAllBytes(path), path), _ => throw new IOException("it can't include other files"));
        }
        catch (Exception error)
        {
            // The parser throws exceptions of many types, among them the base one.
            throw new SettingsException($"hocon: can't use {path}: {error.Message}");
        }

        // Only a comment may be in another code page.
        return config.ToString().Contains(Undecodable)
            ? throw new SettingsException($"hocon: {path} has a name or a value that is not UTF-8; save the file as UTF-8")
            : config;
    }
}
