name: ringsweep
services:
  api:
    host: function
    language: ts
    project: .
    # `npm run package` fills this folder with the built app and its production dependencies.
    dist: .deploy
    remoteBuild: false
    hooks:
      prepackage:
        posix: { shell: sh, run: npm run package }
        windows: { shell: pwsh, run: npm run package }
