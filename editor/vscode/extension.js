const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = vscode.workspace.getConfiguration("tariffc").get("path");
  client = new LanguageClient(
    "tariffc",
    { command, args: ["lsp"] },
    {
      documentSelector: [{ language: "tariffc" }],
      synchronize: { fileEvents: vscode.workspace.createFileSystemWatcher("**/*.rules") },
    },
  );
  return client.start();
};

exports.deactivate = () => client?.stop();
